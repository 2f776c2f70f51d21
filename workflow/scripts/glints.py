"""Find and measure the glints."""

from glintpipe.stages.glints.job import run
from glintpipe.stages.glints.spec import STAGE
from glintpipe.stages.job import main

main(STAGE, run)
