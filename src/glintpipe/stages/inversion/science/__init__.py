"""Attitude and rate from a light curve, with no initial guess."""
