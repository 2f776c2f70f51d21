"""Find and measure the glints."""
