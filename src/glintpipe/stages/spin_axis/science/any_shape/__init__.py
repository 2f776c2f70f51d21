"""The spin axis, period and shape of an object of which nothing is known."""
