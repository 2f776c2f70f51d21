"""How brief and how bright a passing star can be."""

import math

import numpy as np

from glintpipe.data.arrays import angle_between, even_indices
from glintpipe.data.passes import Pass

_APERTURE_RAD = math.radians(1 / 60)
# Pairs of the faintest apparent magnitude and the least contrast. A track of a square degree meets a star of
# magnitude 4 once in eighty passes, and one of magnitude 6 once in eight.
_OUTSHINES = ((4.0, 1.0), (6.0, 3.0))


def crossing_s(one: Pass) -> float:
    """Return how long a star takes to cross the aperture, or zero where the motion on the sky is unknown."""
    if one.located is None or one.located.position_km is None or one.located.observer is None:
        return 0.0
    observer = one.located.observer[even_indices(len(one), 20)]
    path_rad = np.nansum(angle_between(observer[1:], observer[:-1]))
    return float(_APERTURE_RAD * one.time_s[-1] / path_rad) if path_rad > 0 else 0.0


def outshines_stars(peak_mag: float, contrast_mag: float) -> bool:
    contrast_mag = math.inf if math.isnan(contrast_mag) else contrast_mag
    return any(peak_mag <= faintest and contrast_mag >= least for faintest, least in _OUTSHINES)
