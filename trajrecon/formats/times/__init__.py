"""The time column of a table, in all the ways that it is written."""
