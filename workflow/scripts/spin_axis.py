"""Find the spin axis from all nights."""

from glintpipe.outputs.spin_axis import STAGE
from glintpipe.stages.job import main
from glintpipe.stages.spin_axis import run

main(STAGE, run)
