"""Find each pass's apparent period, or none."""

from glintpipe.stages.job import main
from glintpipe.stages.period.job import run
from glintpipe.stages.period.spec import STAGE

main(STAGE, run)
