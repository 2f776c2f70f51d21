"""Fit the materials' coefficients on all nights."""

from glintpipe.outputs.reflectance import STAGE
from glintpipe.stages.job import main
from glintpipe.stages.reflectance import run

main(STAGE, run)
