"""The mission file: its keys, their validation, and the models that it can name."""
