"""Find each pass's apparent period, or none."""

from glintpipe.stages.launch import main

main("period")
