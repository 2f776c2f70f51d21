"""Where the object, the observer and the Sun are."""
