"""A first state from the data."""
