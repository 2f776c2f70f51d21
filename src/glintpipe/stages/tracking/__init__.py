"""Follow the attitude through each pass."""
