"""Find ranges from crossings of the Earth's shadow."""

from glintpipe.outputs.shadow_ranging import STAGE
from glintpipe.stages.job import main
from glintpipe.stages.shadow_ranging import run

main(STAGE, run)
