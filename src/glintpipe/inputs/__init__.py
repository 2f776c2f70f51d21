"""Photometry and orbit files, as their owners saved them."""
