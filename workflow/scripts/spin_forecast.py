"""Forecast an object's spin."""

from glintpipe.stages.launch import main

main("spin_forecast")
