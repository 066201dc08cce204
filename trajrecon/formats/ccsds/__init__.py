"""CCSDS tracking data and ephemeris messages."""
