"""Fit a rough body to all nights."""

from glintpipe.stages.job import main
from glintpipe.stages.body_fit.job import run
from glintpipe.stages.body_fit.spec import STAGE

main(STAGE, run)
