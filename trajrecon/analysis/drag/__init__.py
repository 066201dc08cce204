"""The air from drag: density, then pressure by hydrostatic balance, and temperature by the gas law."""
