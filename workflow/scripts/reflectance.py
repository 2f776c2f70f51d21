"""Fit the materials' coefficients on all nights."""

from glintpipe.outputs.reflectance import STAGE
from glintpipe.stages.reflectance import run
from glintpipe.stages.job import main

main(STAGE, run)
