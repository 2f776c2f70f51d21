"""Bound the rotation rate by the glints' durations."""

from glintpipe.stages.launch import main

main("rates")
