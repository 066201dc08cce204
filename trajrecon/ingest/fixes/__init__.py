"""Faults of a receiver's coordinates that show only against the mission, or against one another."""
