"""A controlled satellite's coming magnitudes and glints."""
