"""Load the shape, and prepare its shadows once for all nights."""
