"""The one fit of a motion, a body and offsets to light curves."""
