"""Whether an object in orbit could make this fade at this range. A cloud seldom mimics that."""

import numpy as np

from glintpipe.data.arrays import Array, dot
from glintpipe.data.passes import Pass
from glintpipe.geometry.earth import EQUATORIAL_RADIUS_KM, GM_KM3_S2, POLAR_RADIUS_KM
from glintpipe.stages.shadow_ranging.science.arc import fit_arc
from glintpipe.stages.shadow_ranging.science.intersection import Fix, Sightline, escape_speed

# Empirical limits on a fade's length over the model's: limb darkening shortens it, and the air draws it out.
_DURATION_RATIOS = (0.7, 2.5)
_TRIAL_SPEEDS = np.linspace(-1.2, 1.2, 961)  # range rates, in escape speeds
_MOST_ARC_CHI2 = 20.0  # empirical: the arc's chi-square has no known distribution, as its errors are systematic
_SHORTEST_CHORD_SHARE = 0.5  # gravity shortens an eclipse a little, and never by half


def _perigee_km(position: Array, velocity: Array) -> Array:
    """The distance of perigee from the Earth's centre, or zero for an object that is not bound."""
    momentum_squared = np.sum(np.cross(position, velocity) ** 2, axis=-1)
    energy = dot(velocity, velocity) / 2 - GM_KM3_S2 / np.linalg.norm(position, axis=-1)
    eccentricity = np.sqrt(np.maximum(1 + 2 * energy * momentum_squared / GM_KM3_S2**2, 0))
    return np.where(energy < 0, momentum_squared / GM_KM3_S2 / (1 + eccentricity), 0.0)


def objection(one: Pass, line: Sightline, fix: Fix, eclipse_s: float) -> str:
    """Why no orbit fits; empty if one does. `eclipse_s` is the time until the light is back.

    Range and angular rate fix the velocity across the line of sight. Every range rate is then tried.
    """
    sighting = line.sighting
    assert sighting.fade_s is not None and sighting.turning_rad_s is not None and sighting.origin_km_s is not None
    where = f"at {fix.range_km:.0f} km"
    ranges = np.linspace(fix.range_min_km, fix.range_max_km, 9)
    position = sighting.at(ranges)[:, None]
    across = sighting.origin_km_s + np.multiply.outer(ranges, sighting.turning_rad_s)
    across -= np.multiply.outer(across @ sighting.direction, sighting.direction)
    velocity = across[:, None] + (escape_speed(position) * _TRIAL_SPEEDS)[..., None] * sighting.direction
    orbits = _perigee_km(position, velocity) > POLAR_RADIUS_KM
    if not orbits.any():
        return f"{where}, its angular rate fits no orbit"

    inward = dot(velocity, line.normal(ranges)[:, None]) * (-1 if sighting.kind == "entry" else 1)
    if not (orbits & (inward > 0)).any():
        return f"{where}, an object in orbit would cross the shadow's edge the other way"
    ratio = sighting.fade_s * inward / line.penumbra_km(ranges)[:, None]
    margin = 1 + 4 * sighting.time_sigma_s / sighting.fade_s
    orbits &= (ratio > _DURATION_RATIOS[0] / margin) & (ratio < _DURATION_RATIOS[1] * margin)
    if not orbits.any():
        return f"{where}, no orbit gives a fade of {sighting.fade_s:.0f} s"

    # A chord of the shadow's circle takes this long.
    chord_s = 2 * EQUATORIAL_RADIUS_KM * inward / dot(velocity, velocity)
    if eclipse_s < _SHORTEST_CHORD_SHARE * chord_s[orbits].min():
        return f"{where}, no orbit gives an eclipse as short as {eclipse_s:.0f} s"

    # Gravity bends the track more for a near object, so the directions alone refute most wrong ranges.
    if fit_arc(one, sighting, fix.range_km, fix.sigma_km, line.pointing_rad).chi2 > _MOST_ARC_CHI2:
        return f"{where}, no orbit follows the measured directions"
    return ""
