"""Draw the figures of the five stages that run on every night."""

from glintpipe.outputs.night_plots import STAGE
from glintpipe.stages.job import main
from glintpipe.stages.night_plots import run

main(STAGE, run)
