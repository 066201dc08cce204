"""The instruments of a probe that enters an atmosphere, and the dynamics that they drive."""
