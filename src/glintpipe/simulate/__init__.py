"""Observations with known truth."""
