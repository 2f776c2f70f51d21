"""How a stage declares its results, and how they are written and shown."""
