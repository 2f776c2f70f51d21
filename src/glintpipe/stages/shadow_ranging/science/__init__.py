"""Range and position of an unknown object from its crossing of the Earth's shadow (Brokaw et al.)."""
