"""Measure the families of flashes on each of a night's passes."""

from glintpipe.stages.launch import main

main("flashes")
