"""Passes of the filter and the smoother, their iteration, and editing."""
