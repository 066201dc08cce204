"""Drafting the mission of a rocket, from the pad to the ground."""
