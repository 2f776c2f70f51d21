"""Vananti et al.'s method, for a body with a cone."""
