"""Sunlight that the Earth, as a matte sphere, throws onto the object: a few beams that stand for its lit part."""

import numpy as np

from glintpipe.data.arrays import Array, dot, unit
from glintpipe.geometry.grazing_rays import MEAN_RADIUS_KM

ALBEDO = 0.3  # the Earth's mean; the ground below may have half or twice that
RINGS, SPOKES = 4, 6


def earthshine(position_km: Array, sun: Array, rings: int = RINGS, spokes: int = SPOKES) -> Array:
    """(samples, beams, 3): vectors towards the Earth, as long as their irradiance is over the Sun's.

    Gauss's rule covers the lit part alone, which at twilight is a thin crescent on the limb.
    """
    up, ratio = unit(position_km), np.minimum(MEAN_RADIUS_KM / np.linalg.norm(position_km, axis=1), 1 - 1e-9)[:, None]
    overhead = dot(up, sun)[:, None]
    sunward = unit(sun - overhead * up + 1e-12 * np.roll(up, 1, axis=1) * [1, -2, 3])
    aslant = np.sqrt(np.maximum(1 - overhead**2, 1e-24))
    # Rings go by the angle from the vertical at which the light leaves the ground, from the first lit one to the limb.
    dark = np.minimum(np.arcsin(np.clip(-overhead, 0, 1)), np.arccos(ratio))
    first = dark + np.arctan2(ratio * np.sin(dark), 1 - ratio * np.cos(dark))
    places, weights = np.polynomial.legendre.leggauss(rings)
    leaving = first + (half := (np.pi / 2 - first) / 2) * (places + 1)
    sine = ratio * np.sin(leaving)
    cosine, central = np.sqrt(1 - sine**2), leaving - np.arcsin(sine)
    solid = half * weights * ratio * sine * np.cos(leaving) / cosine
    level, swing = np.cos(central) * overhead, np.sin(central) * aslant
    lit = np.arccos(np.clip(-level / np.maximum(swing, 1e-24), -1, 1))[..., None]
    places, weights = np.polynomial.legendre.leggauss(spokes)
    along, aside = np.cos(lit * places), np.sin(lit * places)
    strength = (
        ALBEDO / np.pi * solid[..., None] * lit * weights * np.maximum(level[..., None] + swing[..., None] * along, 0)
    )
    local = np.stack(
        [strength * sine[..., None] * along, strength * sine[..., None] * aside, -strength * cosine[..., None]], -1
    )
    return local.reshape(len(up), -1, 3) @ np.stack([sunward, np.cross(up, sunward), up], axis=1)
