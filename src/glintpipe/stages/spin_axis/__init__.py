"""Find the spin axis from all nights."""
