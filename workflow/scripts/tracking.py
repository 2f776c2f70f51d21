"""Follow the attitude through each pass."""

from glintpipe.stages.launch import main

main("tracking")
