"""An object's period across nights."""
