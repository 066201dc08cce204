"""Positions as receivers and people write them: hemispheres, minutes, local axes, and rows without a fix."""
