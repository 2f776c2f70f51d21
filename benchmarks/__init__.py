"""Measurements of speed, accuracy and coverage. Each module prints Markdown tables."""
