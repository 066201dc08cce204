"""The logs of flight computers, autopilots and receivers. Each reader gives them as the same standard streams."""
