"""Follow the attitude through each pass."""

from glintpipe.stages.job import main
from glintpipe.stages.tracking.job import run
from glintpipe.stages.tracking.spec import STAGE

main(STAGE, run)
