"""Load the shape, and prepare its shadows once for all nights."""

from glintpipe.stages.launch import main

main("body")
