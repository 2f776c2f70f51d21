"""Follow the attitude through each pass."""

from glintpipe.outputs.tracking import STAGE
from glintpipe.stages.job import main
from glintpipe.stages.tracking import run

main(STAGE, run)
