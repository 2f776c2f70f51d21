"""Find each pass's attitude and rate."""

from glintpipe.stages.inversion.job import run
from glintpipe.stages.inversion.spec import STAGE
from glintpipe.stages.job import main

main(STAGE, run)
