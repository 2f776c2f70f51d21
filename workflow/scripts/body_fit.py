"""Fit a rough body to all nights."""

from glintpipe.stages.launch import main

main("body_fit")
