"""Forecast the period and the axis."""
