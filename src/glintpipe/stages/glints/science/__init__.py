"""Glints: found as peaks that stand clear of their surroundings, and measured as Gaussians in time."""
