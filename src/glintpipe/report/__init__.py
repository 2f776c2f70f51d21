"""The campaign's HTML report."""
