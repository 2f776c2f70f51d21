"""Predict a controlled satellite's magnitudes and glints."""

from glintpipe.stages.job import main
from glintpipe.stages.predictions.job import run
from glintpipe.stages.predictions.spec import STAGE

main(STAGE, run)
