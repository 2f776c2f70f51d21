"""Draw the figures of the five stages that run on every night."""

from glintpipe.stages.job import main
from glintpipe.stages.night_plots.job import run
from glintpipe.stages.night_plots.spec import STAGE

main(STAGE, run)
