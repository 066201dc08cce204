"""Drafting the mission of an aircraft or a car."""
