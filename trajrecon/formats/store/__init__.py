"""The files that trajrecon writes and reads again, whole or not at all."""
