"""One body for all of an object's passes."""
