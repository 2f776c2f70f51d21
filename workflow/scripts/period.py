"""Find each pass's apparent period, or none."""

from glintpipe.outputs.period import STAGE
from glintpipe.stages.job import main
from glintpipe.stages.period import run

main(STAGE, run)
