"""Place the object, the Sun and the observer, and write the light curve."""
