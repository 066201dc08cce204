"""What a solution means: trajectories, events, air data and the error budget."""
