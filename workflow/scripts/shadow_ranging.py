"""Find ranges from crossings of the Earth's shadow."""

from glintpipe.stages.launch import main

main("shadow_ranging")
