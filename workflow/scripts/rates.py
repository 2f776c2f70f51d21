"""Bound the rotation rate by the glints' durations."""

from glintpipe.stages.job import main
from glintpipe.stages.rates.job import run
from glintpipe.stages.rates.spec import STAGE

main(STAGE, run)
