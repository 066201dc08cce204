"""What is done with a finished run: export, comparison and what-if studies."""
