"""Arcs, the events between them, and the layout of the state."""
