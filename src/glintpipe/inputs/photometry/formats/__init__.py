"""Text formats with rules of their own. Each module here has `recognises` and `read`, and is found by itself."""
