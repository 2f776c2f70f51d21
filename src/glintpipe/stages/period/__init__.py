"""Find each pass's apparent period, or none."""
