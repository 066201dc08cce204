"""Faults in the time tags of a sensor that its values help to show: batches, and clocks that were set."""
