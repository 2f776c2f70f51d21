"""Equinoctial elements: (log a, k, h, q, p, mean longitude). They stay smooth for round and for flat orbits."""

import numpy as np

from glintpipe.data.arrays import Array, dot, unit
from glintpipe.data.elements import ElementSet
from glintpipe.data.timescales import DAY_S
from glintpipe.geometry import earth


def classical(orbits: Array) -> Array:
    """The logarithm of the semi-major axis, the eccentricity, inclination, node and longitude of perigee."""
    size, k, h, q, p, _ = np.moveaxis(orbits, -1, 0)
    return np.stack([size, np.hypot(k, h), 2 * np.arctan(np.hypot(q, p)), np.arctan2(p, q), np.arctan2(h, k)], axis=-1)


def from_state(position: Array, velocity: Array) -> Array:
    """The elements are NaN for an orbit that is no ellipse."""
    momentum = np.cross(position, velocity)
    x, y, z = np.moveaxis(unit(momentum), -1, 0)
    with np.errstate(invalid="ignore", divide="ignore"):
        p = x / (1 + z)
        q = -y / (1 + z)
        f = unit(np.stack([1 - p**2 + q**2, 2 * p * q, -2 * p], axis=-1))
        g = np.cross(unit(momentum), f)
        to_perigee = np.cross(velocity, momentum) / earth.GM_KM3_S2 - unit(position)
        k, h = dot(to_perigee, f), dot(to_perigee, g)
        e = np.hypot(k, h)
        perigee = np.arctan2(h, k)
        anomaly = np.arctan2(dot(position, g), dot(position, f)) - perigee
        eccentric = np.arctan2(np.sqrt(1 - e**2) * np.sin(anomaly), e + np.cos(anomaly))
        size = -np.log(2 / np.linalg.norm(position, axis=-1) - dot(velocity, velocity) / earth.GM_KM3_S2)
    return np.stack([size, k, h, q, p, perigee + eccentric - e * np.sin(eccentric)], axis=-1)


def as_sgp4(orbits: Array, epoch_tai_us: int) -> list[ElementSet]:
    """Each row, taken as SGP4's mean elements with no drag."""
    size, e, tilt, node, perigee = classical(orbits).T
    rev_day = np.sqrt(earth.GM_KM3_S2 / np.exp(3 * np.clip(size, 8, 15))) * DAY_S / (2 * np.pi)
    angles = np.degrees([tilt, node, perigee - node, orbits[:, 5] - perigee]) % 360
    return [ElementSet(None, epoch_tai_us, *row) for row in np.column_stack([rev_day, e, *angles]).tolist()]
