"""Place the object, the Sun and the observer, and write the light curve."""

from glintpipe.stages.geometry.job import run
from glintpipe.stages.geometry.spec import STAGE
from glintpipe.stages.job import main

main(STAGE, run)
