"""How the Earth really turns: the IERS's measurements, and the rotation that is made of them."""
