"""Aperture photometry of a tracked object on FITS image frames."""
