"""Fit the materials' coefficients on all nights."""

from glintpipe.stages.job import main
from glintpipe.stages.reflectance.job import run
from glintpipe.stages.reflectance.spec import STAGE

main(STAGE, run)
