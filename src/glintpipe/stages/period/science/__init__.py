"""The apparent period of a pass."""
