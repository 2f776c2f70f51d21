"""Join a night's samples from all files into passes."""

from glintpipe.stages.launch import main

main("ingest")
