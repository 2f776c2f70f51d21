"""Place the object, the Sun and the observer, and write the light curve."""

from glintpipe.stages.launch import main

main("geometry")
