"""Whether a controlled satellite keeps its pointing law."""
