"""Draw the figures of the five stages that run on every night."""

from glintpipe.stages.launch import main

main("night_plots")
