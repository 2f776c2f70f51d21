"""Follow the period from night to night."""

from glintpipe.stages.job import main
from glintpipe.stages.spin_history.job import run
from glintpipe.stages.spin_history.spec import STAGE

main(STAGE, run)
