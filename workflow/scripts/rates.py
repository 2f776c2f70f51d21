"""Bound the rotation rate by the glints' durations."""

from glintpipe.outputs.rates import STAGE
from glintpipe.stages.job import main
from glintpipe.stages.rates import run

main(STAGE, run)
