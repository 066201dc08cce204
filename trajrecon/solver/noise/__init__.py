"""Estimating the noise of a mission from its own data, by maximum likelihood."""
