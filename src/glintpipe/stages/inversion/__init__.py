"""Find each pass's attitude and rate."""
