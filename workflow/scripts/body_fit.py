"""Fit a rough body to all nights."""

from glintpipe.stages.body_fit.job import run
from glintpipe.stages.body_fit.spec import STAGE
from glintpipe.stages.job import main

main(STAGE, run)
