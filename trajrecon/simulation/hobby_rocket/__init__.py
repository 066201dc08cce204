"""A simulated amateur rocket, from the pad to the landing, and the log that a TeleMega would keep of it."""
