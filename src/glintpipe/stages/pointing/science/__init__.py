"""Passes judged against a pointing law, and against one another."""
