"""Fit the materials' coefficients on all nights."""

from glintpipe.stages.launch import main

main("reflectance")
