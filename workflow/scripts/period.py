"""Find each pass's apparent period, or none."""

from glintpipe.outputs.period import STAGE
from glintpipe.stages.period import run
from glintpipe.stages.job import main

main(STAGE, run)
