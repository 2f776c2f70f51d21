"""Shapes and materials."""
