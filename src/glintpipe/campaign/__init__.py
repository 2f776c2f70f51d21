"""The config, and the plan of nights and jobs made from it."""
