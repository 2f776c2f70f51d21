"""Draw a stage's figures from its stored records."""

from glintpipe.stages.drawing import draw_and_store
from glintpipe.stages.launch import main

main(draw_and_store)
