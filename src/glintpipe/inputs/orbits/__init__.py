"""Orbital elements, as TLE or OMM."""
