"""Follow the period from night to night."""

from glintpipe.stages.launch import main

main("spin_history")
