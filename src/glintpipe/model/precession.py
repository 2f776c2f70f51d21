"""The slow motion of a fast spinner's axis, averaged over its turns and its orbit.

The gravity gradient turns the axis p about the orbit's normal n, as the Sun turns the Earth's:

    dp/dt = -(3/2) GM / (a^3 (1 - e^2)^(3/2)) H / w (p.n) (n x p)

Here w is the spin rate, and H = (C - (A + B) / 2) / C is the dynamical ellipticity, at most 1/2.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from glintpipe.data.arrays import Array, unit
from glintpipe.data.passes import Pass
from glintpipe.data.timescales import DAY_S, DAY_US
from glintpipe.geometry.earth import EQUATORIAL_RADIUS_KM, GM_KM3_S2

_J2 = 1.08263e-3
_STEP_RAD = 0.4  # of the axis or the normal: Runge and Kutta's error is then under 0.005 deg a step


@dataclass(frozen=True)
class OrbitPlane:
    """As seen on some passes. Between them, and beyond, the Earth's bulge turns the nearest one's node."""

    days: Array
    normals: Array
    node_rates_rad_day: Array
    gradients_s2: Array  # (3/2) GM / (a^3 (1 - e^2)^(3/2))

    @classmethod
    def of(cls, passes: Sequence[Pass], epoch_tai_us: int) -> Self | None:
        """Days count from the epoch. None if no pass has the position and velocity of a bound orbit."""
        rows = []
        for one in passes:
            if one.geometry.position_km is not None and one.geometry.velocity_km_s is not None:
                middle = len(one) // 2
                days = (one.samples.tai_us[middle] - epoch_tai_us) / DAY_US
                rows.append([days, *one.geometry.position_km[middle], *one.geometry.velocity_km_s[middle]])
        days, position, velocity = np.split(np.reshape(rows, (-1, 7)), [1, 4], axis=1)
        inverse_axis = 2 / np.linalg.norm(position, axis=1) - np.sum(velocity**2, axis=1) / GM_KM3_S2
        if not (bound := inverse_axis > 0).any():
            return None
        momentum = np.cross(position, velocity)[bound]
        inverse_axis = inverse_axis[bound]
        normals = unit(momentum)
        semi_latus_km = np.sum(momentum**2, axis=1) / GM_KM3_S2
        motion_rad_s = np.sqrt(GM_KM3_S2 * inverse_axis**3)
        node_rates = -1.5 * _J2 * motion_rad_s * (EQUATORIAL_RADIUS_KM / semi_latus_km) ** 2 * normals[:, 2] * DAY_S
        return cls(days[bound, 0], normals, node_rates, 1.5 * motion_rad_s**2 / (semi_latus_km * inverse_axis) ** 1.5)

    def normal_at(self, day: float) -> Array:
        k = np.abs(self.days - day).argmin()
        turned = complex(*self.normals[k, :2]) * np.exp(1j * self.node_rates_rad_day[k] * (day - self.days[k]))
        return np.array([turned.real, turned.imag, self.normals[k, 2]])

    def precession_rad_day(self, period_s: float) -> float:
        """For an ellipticity of one, and an axis next to the normal."""
        return float(np.median(self.gradients_s2)) * period_s / (2 * np.pi) * DAY_S


def precess(poles: Array, days: Array, turning: Callable[[float, Array], Array], fastest_rad_day: float) -> Array:
    """(days, 3, n): where axes (3, n) of day 0 point on other days.

    `turning` gives the angular velocity of each axis, in radians a day, for a day and the axes then.
    """

    def velocity(day: float, p: Array) -> Array:
        w = turning(day, p)
        return np.array([w[1] * p[2] - w[2] * p[1], w[2] * p[0] - w[0] * p[2], w[0] * p[1] - w[1] * p[0]])

    found = np.empty((len(days), *poles.shape))
    order = np.argsort(np.abs(days), kind="stable")
    for rows in (order[days[order] >= 0], order[days[order] < 0]):
        p = poles
        now = 0.0
        for row in rows:
            steps = int(np.ceil(abs(days[row] - now) * fastest_rad_day / _STEP_RAD))
            for start, end in pairwise(np.linspace(now, days[row], steps + 1)):
                step = end - start
                first = velocity(start, p)
                second = velocity(start + step / 2, p + step / 2 * first)
                third = velocity(start + step / 2, p + step / 2 * second)
                p = p + step / 6 * (first + 2 * (second + third) + velocity(end, p + step * third))
                p = p / np.sqrt(np.sum(p * p, axis=0))
            found[row] = p
            now = days[row]
    return found
