"""Choose and check the geometry of a pass."""
