"""From a flight, its data and a nominal to the linear problem: epochs, steps and rows."""
