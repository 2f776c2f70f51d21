"""Place the object, the Sun and the observer, and write the light curve."""

from glintpipe.outputs.geometry import STAGE
from glintpipe.stages.geometry import run
from glintpipe.stages.job import main

main(STAGE, run)
