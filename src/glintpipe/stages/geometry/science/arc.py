"""A pass's range and phase columns, boiled down to a few points, and the orbits that could have made them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.polynomial import Polynomial

from glintpipe.data.arrays import Array, angle_between, dot, robust_sigma, tangent_basis, unit
from glintpipe.data.passes import LIGHT_KM_S
from glintpipe.data.photometry import Samples
from glintpipe.data.timescales import SECOND_US
from glintpipe.errors import InsufficientData
from glintpipe.geometry import earth
from glintpipe.settings.site import Site
from glintpipe.stages.geometry.science.ageing import Remembered

_POINTS, _FEWEST_POINTS = 15, 5
# Programs differ by about this much in what they compute from one orbit.
_RANGE_FLOOR_KM, _PHASE_FLOOR_RAD = 0.02, np.radians(0.003)
_AROUND_THE_SUN = np.linspace(0, 2 * np.pi, 720, endpoint=False)[:, None]
_START_SLACK = 0.01  # the starts are rough, and osculating
_MOST_STARTS = 6
_LOWEST_SIGHT_SINE = -0.05  # 3 deg under the horizon, for the start's roughness
_FEWEST_SMOOTHED = 8  # samples: fewer leave the polynomial no noise to measure
_WILD_SIGMAS = 5  # noise alone does not reach this


@dataclass(frozen=True)
class Arc:
    tai_us: Array
    range_km: Array
    phase_rad: Array
    range_sigma_km: float
    phase_sigma_rad: float

    @classmethod
    def of(cls, samples: Samples) -> Self:
        assert samples.range_km is not None and samples.phase_deg is not None
        known = np.flatnonzero((samples.range_km > 0) & np.isfinite(samples.phase_deg))
        times, first = np.unique(samples.tai_us[known], return_index=True)
        if len(times) < _FEWEST_POINTS:
            raise InsufficientData("too few samples have a range and a phase")
        columns = np.column_stack([samples.range_km, np.radians(samples.phase_deg)])[known[first]]
        points, noises = [], []
        for rows in np.array_split(np.arange(len(times)), min(_POINTS, len(times))):
            middle = rows[len(rows) // 2]
            value, noise = _local_value((times[rows] - times[middle]) / SECOND_US, columns[rows])
            points.append((times[middle], value))
            noises.append(noise)
        tai_us, values = (np.array(column) for column in zip(*points, strict=True))
        # Where stretches are too short to show their noise, the rounding of the columns stands in for it.
        rounding = np.array([_rounding(columns[:, 0]), np.radians(_rounding(np.degrees(columns[:, 1])))])
        noise = np.hypot(np.median(noises, axis=0), rounding / np.sqrt(12))
        return cls(tai_us, *values.T, *np.hypot(noise, (_RANGE_FLOOR_KM, _PHASE_FLOOR_RAD)))

    @property
    def middle(self) -> int:
        return len(self.tai_us) // 2

    @cached_property
    def time_s(self) -> Array:
        return (self.tai_us - self.tai_us[self.middle]) / SECOND_US

    @cached_property
    def _to_teme(self) -> Array:
        return earth.teme_to_gcrs(self.tai_us).swapaxes(1, 2)

    @cached_property
    def itrs_to_teme(self) -> Array:
        return self._to_teme @ earth.itrs_to_gcrs(self.tai_us)

    @cached_property
    def sun_km(self) -> Array:
        """In TEME, as is all that follows."""
        return earth.rotate(self._to_teme, earth.sun_state(self.tai_us)[0])

    def seen(self, position: Array, velocity: Array, telescope: Array, sun_km: Array) -> tuple[Array, Array]:
        """The vector to the telescope, and the phase angle."""
        emitted = position - velocity * np.linalg.norm(telescope - position, axis=1, keepdims=True) / LIGHT_KM_S
        return telescope - emitted, angle_between(sun_km - emitted, telescope - emitted)

    def starts(self, site: Site, known: Remembered) -> Array:
        """Equinoctial elements at the middle point, likeliest first.

        Range and phase put the object on a circle about the line to the Sun. Their rates give two components of the
        velocity, and the orbit's size gives the third but for its sign.
        """
        near = slice(max(self.middle - 3, 0), self.middle + 4)
        distance, phase = (Polynomial.fit(self.time_s[near], v[near], 3) for v in (self.range_km, self.phase_rad))
        telescope, sun = self.itrs_to_teme[self.middle] @ earth.site_itrs_km(site), unit(self.sun_km[self.middle])
        first, second = tangent_basis(sun)
        outward = np.cos(_AROUND_THE_SUN) * first + np.sin(_AROUND_THE_SUN) * second
        sight = np.sin(phase(0)) * outward - np.cos(phase(0)) * sun
        by_phase = np.cos(phase(0)) * outward + np.sin(phase(0)) * sun
        position, around = telescope + distance(0) * sight, np.cross(sight, by_phase)
        velocity = np.cross([0, 0, earth.SPIN_RAD_S], telescope) + distance.deriv()(0) * sight
        velocity += distance(0) * phase.deriv()(0) * by_phase
        velocity -= dot(velocity, around)[:, None] * around
        speed2 = earth.GM_KM3_S2 * (2 / np.linalg.norm(position, axis=1) - np.exp(-known.values[0]))
        left = np.sqrt(np.maximum(speed2 - dot(velocity, velocity), 0))[:, None] * around
        orbits = _equinoctial(position, np.stack([velocity + left, velocity - left]))
        cost = (known.misses(classical(orbits), _START_SLACK) ** 2).sum(axis=-1)
        cost = np.where((sight @ unit(telescope) > _LOWEST_SIGHT_SINE) & np.isfinite(orbits).all(axis=-1), cost, np.inf)
        dips = (cost < np.roll(cost, 1, axis=1)) & (cost <= np.roll(cost, -1, axis=1))
        return orbits[dips][np.argsort(cost[dips], kind="stable")[:_MOST_STARTS]]


def _local_value(time_s: Array, columns: Array) -> tuple[Array, Array]:
    """Each column at time zero, and its standard error. Wild cells are left out."""
    if len(time_s) < _FEWEST_SMOOTHED:
        return columns[time_s == 0][0], np.zeros(2)
    design, found = np.vander(time_s / np.abs(time_s).max(), 5), []
    for values in columns.T:
        kept = np.ones(len(values), bool)
        for _ in range(3):
            terms = np.linalg.lstsq(design[kept], values[kept])[0]
            left = values - design @ terms
            noise = robust_sigma(left) + 1e-12
            kept = np.abs(left - np.median(left)) <= _WILD_SIGMAS * noise
        found.append((terms[-1], 2 * noise / np.sqrt(len(values) - 5)))
    value, sigma = np.array(found).T
    return value, sigma


def _rounding(values: Array) -> float:
    return next((step for step in (1, 0.1, 0.01) if np.allclose(values / step, np.rint(values / step), 0, 1e-3)), 0.0)


def classical(orbits: Array) -> Array:
    """From equinoctial elements (log a, k, h, q, p, mean longitude) to the values that `Remembered` holds."""
    size, k, h, q, p, _ = np.moveaxis(orbits, -1, 0)
    return np.stack([size, np.hypot(k, h), 2 * np.arctan(np.hypot(q, p)), np.arctan2(p, q), np.arctan2(h, k)], axis=-1)


def _equinoctial(position: Array, velocity: Array) -> Array:
    """NaN for what is no ellipse."""
    momentum, radius = np.cross(position, velocity), np.linalg.norm(position, axis=-1)
    x, y, z = np.moveaxis(unit(momentum), -1, 0)
    with np.errstate(invalid="ignore", divide="ignore"):
        p, q = x / (1 + z), -y / (1 + z)
        f = unit(np.stack([1 - p**2 + q**2, 2 * p * q, -2 * p], axis=-1))
        g = np.cross(unit(momentum), f)
        to_perigee = np.cross(velocity, momentum) / earth.GM_KM3_S2 - unit(position)
        k, h = dot(to_perigee, f), dot(to_perigee, g)
        e, perigee = np.hypot(k, h), np.arctan2(h, k)
        anomaly = np.arctan2(dot(position, g), dot(position, f)) - perigee
        eccentric = np.arctan2(np.sqrt(1 - e**2) * np.sin(anomaly), e + np.cos(anomaly))
        size = -np.log(2 / radius - dot(velocity, velocity) / earth.GM_KM3_S2)
    return np.stack([size, k, h, q, p, perigee + eccentric - e * np.sin(eccentric)], axis=-1)
