"""Join a night's samples from all files into passes."""

from glintpipe.stages.ingest.job import run
from glintpipe.stages.ingest.spec import STAGE
from glintpipe.stages.job import main

main(STAGE, run)
