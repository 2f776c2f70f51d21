"""Join a night's shares of the files into passes."""

from glintpipe.outputs.ingest import STAGE
from glintpipe.stages.ingest import run
from glintpipe.stages.job import main

main(STAGE, run)
