"""Magnitudes at times and places that were not observed."""
