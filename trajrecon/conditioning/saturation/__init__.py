"""An IMU beyond its range: finding where it clipped or overflowed, and what was lost there."""
