"""Measure what each pass says of the spin axis, with no model of the body."""
