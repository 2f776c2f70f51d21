"""The one forward model, shared by the simulator and every fit."""
