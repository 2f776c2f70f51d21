"""Run one stage on one night or object, and store its tables and records."""

from glintpipe.stages.job import analyse_and_store
from glintpipe.stages.launch import main

main(analyse_and_store)
