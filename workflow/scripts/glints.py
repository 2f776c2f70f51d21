"""Find and measure the glints."""

from glintpipe.stages.launch import main

main("glints")
