"""Find each pass's attitude and rate."""

from glintpipe.stages.launch import main

main("inversion")
