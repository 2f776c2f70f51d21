"""Find and measure the glints."""

from glintpipe.outputs.glints import STAGE
from glintpipe.stages.glints import run
from glintpipe.stages.job import main

main(STAGE, run)
