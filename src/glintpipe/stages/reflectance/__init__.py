"""Fit the materials' coefficients on all nights."""
