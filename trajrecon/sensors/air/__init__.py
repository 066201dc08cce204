"""Sensors that feel the flow of air past a vehicle."""
