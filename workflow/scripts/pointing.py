"""Judge each pass against the pointing law."""

from glintpipe.stages.job import main
from glintpipe.stages.pointing.job import run
from glintpipe.stages.pointing.spec import STAGE

main(STAGE, run)
