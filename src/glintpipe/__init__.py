"""Glints, spin, reflectance, attitude and range from the photometry of satellites and debris."""

__version__ = "0.1.0"
