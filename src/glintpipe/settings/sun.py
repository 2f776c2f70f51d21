"""The default of the config's `sun_mag`."""

SUN_MAG = -26.74
