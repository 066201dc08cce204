"""The events of a flight, from liftoff to landing, found on its smoothed trajectory."""
