"""A tracking station on the ground."""
