"""Drafting the mission of a flight from its instruments."""
