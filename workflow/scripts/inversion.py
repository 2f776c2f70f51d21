"""Find each pass's attitude and rate."""

from glintpipe.outputs.inversion import STAGE
from glintpipe.stages.inversion import run
from glintpipe.stages.job import main

main(STAGE, run)
