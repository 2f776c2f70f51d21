"""The body that all passes share."""
