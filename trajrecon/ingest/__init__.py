"""From a mission's files to IMU records and observations."""
