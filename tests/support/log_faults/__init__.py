"""Faults of real loggers, laid on the logs of `rocket_logs`.

Each module has `FAULTS`: by name, functions that spoil a `Logs` in place. Each draws its sensor, sign, size and
spelling from `logs.random`, and returns what a test needs to know of them.
"""
