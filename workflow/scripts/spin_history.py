"""Follow the period from night to night."""

from glintpipe.outputs.spin_history import STAGE
from glintpipe.stages.job import main
from glintpipe.stages.spin_history import run

main(STAGE, run)
