"""The tables and the parts of the summary that a run writes, one kind a file."""
