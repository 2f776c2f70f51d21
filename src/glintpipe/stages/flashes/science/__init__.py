"""Families of flashes, and what they say of the bisector's place about the spin axis."""
