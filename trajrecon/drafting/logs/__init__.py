"""Finding the instruments in raw logs, with no mission to say what they are."""
