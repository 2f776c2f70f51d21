"""Judge each pass against the pointing law."""

from glintpipe.stages.launch import main

main("pointing")
