"""A vehicle's aerodynamic coefficients, from what its IMU senses and the air that it flies through."""
