"""Sunlight that the Earth, as a matte sphere, throws onto the object: a few beams that stand for its lit part."""

import numpy as np

from glintpipe.data.arrays import Array, dot, unit
from glintpipe.geometry.grazing_rays import MEAN_RADIUS_KM

ALBEDO = 0.3  # the Earth's mean; the ground below may have half or twice that
_RINGS = 4
_TWILIGHT_RINGS = 2
_SPOKES = 6
_CRESCENT = 0.3  # empirical, of the way to the limb: with the terminator farther off, fewer rings do


def _beams(position_km: Array, sun: Array, rings: int) -> Array:
    """Gauss-Legendre quadrature over the part of the Earth's disc that is lit."""
    up = unit(position_km)
    ratio = np.minimum(MEAN_RADIUS_KM / np.linalg.norm(position_km, axis=1), 1 - 1e-9)[:, None]
    overhead = dot(up, sun)[:, None]
    sunward = unit(sun - overhead * up + 1e-12 * np.roll(up, 1, axis=1) * [1, -2, 3])
    aslant = np.sqrt(np.maximum(1 - overhead**2, 1e-24))
    # Rings go by the angle from the vertical at which the light leaves the ground, from the first lit one to the limb.
    dark = np.minimum(np.arcsin(np.clip(-overhead, 0, 1)), np.arccos(ratio))
    first = dark + np.arctan2(ratio * np.sin(dark), 1 - ratio * np.cos(dark))
    places, weights = np.polynomial.legendre.leggauss(rings)
    leaving = first + (half := (np.pi / 2 - first) / 2) * (places + 1)
    sine = ratio * np.sin(leaving)
    cosine = np.sqrt(1 - sine**2)
    central = leaving - np.arcsin(sine)
    solid = half * weights * ratio * sine * np.cos(leaving) / cosine
    level = np.cos(central) * overhead
    swing = np.sin(central) * aslant
    lit = np.arccos(np.clip(-level / np.maximum(swing, 1e-24), -1, 1))[..., None]
    places, weights = np.polynomial.legendre.leggauss(_SPOKES)
    along = np.cos(lit * places)
    aside = np.sin(lit * places)
    strength = (
        ALBEDO / np.pi * solid[..., None] * lit * weights * np.maximum(level[..., None] + swing[..., None] * along, 0)
    )
    local = np.stack(
        [strength * sine[..., None] * along, strength * sine[..., None] * aside, -strength * cosine[..., None]], -1
    )
    return local.reshape(len(up), rings * _SPOKES, 3) @ np.stack([sunward, np.cross(up, sunward), up], axis=1)


def earthshine(position_km: Array, sun: Array) -> Array:
    """(samples, beams, 3): vectors towards the Earth, as long as their irradiance is over the Sun's."""
    distance_km = np.linalg.norm(position_km, axis=1)
    limb_rad = np.arccos(np.minimum(MEAN_RADIUS_KM / distance_km, 1))
    twilight = -dot(position_km, sun) / distance_km > np.sin(_CRESCENT * limb_rad)
    beams = np.zeros((len(sun), _SPOKES * (_TWILIGHT_RINGS if twilight.all() else _RINGS), 3))
    for rows, rings in ((twilight, _TWILIGHT_RINGS), (~twilight, _RINGS)):
        if rows.any():
            beams[rows, : rings * _SPOKES] = _beams(position_km[rows], sun[rows], rings)
    return beams
