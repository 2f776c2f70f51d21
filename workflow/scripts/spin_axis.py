"""Find the spin axis from all nights."""

from glintpipe.stages.launch import main

main("spin_axis")
