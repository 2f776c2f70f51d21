"""Load the shape, and prepare its shadows once for all nights."""

from glintpipe.stages.body.job import run
from glintpipe.stages.body.spec import STAGE
from glintpipe.stages.job import main

main(STAGE, run)
