"""Find the spin axis from all nights."""

from glintpipe.stages.job import main
from glintpipe.stages.spin_axis.job import run
from glintpipe.stages.spin_axis.spec import STAGE

main(STAGE, run)
