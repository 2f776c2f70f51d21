"""Load the shape, and prepare its shadows once for all nights."""

from glintpipe.outputs.body import STAGE
from glintpipe.stages.body import run
from glintpipe.stages.job import main

main(STAGE, run)
