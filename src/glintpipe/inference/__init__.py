"""Statistics that know nothing of light curves."""
