"""Follow the attitude through each pass."""

from glintpipe.outputs.tracking import STAGE
from glintpipe.stages.tracking import run
from glintpipe.stages.job import main

main(STAGE, run)
