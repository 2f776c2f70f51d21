"""Find ranges from crossings of the Earth's shadow."""

from glintpipe.stages.job import main
from glintpipe.stages.shadow_ranging.job import run
from glintpipe.stages.shadow_ranging.spec import STAGE

main(STAGE, run)
