"""Bound the rotation rate by the glints' durations."""
