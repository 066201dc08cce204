"""What is wrong with a flight's data or its solution, and why."""
