"""Bound the rotation rate by the glints' durations."""

from glintpipe.outputs.rates import STAGE
from glintpipe.stages.rates import run
from glintpipe.stages.job import main

main(STAGE, run)
