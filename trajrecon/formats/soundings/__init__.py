"""Weather balloons' soundings."""
