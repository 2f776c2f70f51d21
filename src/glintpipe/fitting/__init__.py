"""Least squares, for every layer that fits something."""
