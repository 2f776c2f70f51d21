"""Find the spin axis from all nights."""

from glintpipe.outputs.spin_axis import STAGE
from glintpipe.stages.spin_axis import run
from glintpipe.stages.job import main

main(STAGE, run)
