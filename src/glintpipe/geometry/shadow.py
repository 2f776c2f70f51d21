"""The Earth's shadow: a uniform solar disc behind the oblate Earth and an opaque layer of air."""

import numpy as np

from glintpipe.data.arrays import Array, angle_between
from glintpipe.geometry.earth import EQUATORIAL_RADIUS_KM, POLAR_RADIUS_KM

SUN_RADIUS_KM = 695_700.0
DEFAULT_ATMOSPHERE_KM = 20.0


def limb_angles(position_km: Array, sun_km: Array, atmosphere_km: float) -> tuple[Array, Array, Array]:
    """Seen from a GCRS position: the Sun's radius, the Earth's, and the angle between their centres."""
    radius = EQUATORIAL_RADIUS_KM + atmosphere_km
    # Stretching the polar axis makes the Earth a sphere and keeps tangent rays tangent.
    stretch = np.array([1, 1, radius / (POLAR_RADIUS_KM + atmosphere_km)])
    to_earth = -position_km * stretch
    to_sun = (sun_km - position_km) * stretch
    sun_radius = np.arcsin(SUN_RADIUS_KM / np.linalg.norm(sun_km - position_km, axis=-1))
    earth_radius = np.arcsin(np.minimum(radius / np.linalg.norm(to_earth, axis=-1), 1))
    return sun_radius, earth_radius, angle_between(to_earth, to_sun)


def sunlit_fraction(position_km: Array, sun_km: Array, atmosphere_km: float = DEFAULT_ATMOSPHERE_KM) -> Array:
    """The share of the Sun's disc in view."""
    sun, earth, apart = limb_angles(position_km, sun_km, atmosphere_km)
    d = np.clip(apart, np.abs(earth - sun) + 1e-15, earth + sun)
    at_sun = np.arccos(np.clip((d**2 + sun**2 - earth**2) / (2 * d * sun), -1, 1))
    at_earth = np.arctan2(sun * np.sin(at_sun), d - sun * np.cos(at_sun))
    lens = sun**2 * (at_sun - np.sin(2 * at_sun) / 2) + earth**2 * (at_earth - np.sin(2 * at_earth) / 2)
    fraction = np.clip(1 - lens / (np.pi * sun**2), 0, 1)
    return np.where(apart >= earth + sun, 1.0, np.where(apart <= earth - sun, 0.0, fraction))
