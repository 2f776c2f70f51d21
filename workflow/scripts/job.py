"""Run one rule on one night or object: a stage's analysis, or the drawing of its figures."""

from glintpipe.stages.launch import main

main()
