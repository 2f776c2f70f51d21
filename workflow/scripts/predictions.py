"""Predict a controlled satellite's magnitudes and glints."""

from glintpipe.stages.launch import main

main("predictions")
