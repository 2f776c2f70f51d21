"""Follow the period from night to night."""

from glintpipe.outputs.spin_history import STAGE
from glintpipe.stages.spin_history import run
from glintpipe.stages.job import main

main(STAGE, run)
