"""The stretch of orbit that a range and the measured directions about it imply."""

from dataclasses import dataclass

import numpy as np

from glintpipe.data.arrays import Array, tangent_basis
from glintpipe.data.passes import Pass
from glintpipe.data.timescales import SECOND_US
from glintpipe.geometry import earth
from glintpipe.geometry.geometry import line_of_sight
from glintpipe.inference.clipping import clipped_fit
from glintpipe.stages.shadow_ranging.science.sighting import FEWEST_DIRECTIONS, Sighting

_FITTED_RAD = 0.1  # of a circular orbit, either way: further on, the Earth's flattening would show
_MOST_DIRECTIONS = 120
_INDEPENDENT_DIRECTIONS = 8  # empirical: a systematic error of pointing changes about this often along the arc
_CLIMB_SIGMA = 0.15  # of the circular speed. It decides only where the directions cannot
_SMOOTH_DEGREE = 4


@dataclass(frozen=True)
class Arc:
    """The GCRS state at the sighting."""

    position_km: Array
    velocity_km_s: Array
    chi2: float = 0.0  # of the directions and the range together

    @property
    def mean_motion_rad_s(self) -> float:
        """The mean motion of a circular orbit at this height."""
        return float(np.sqrt(earth.GM_KM3_S2 / np.linalg.norm(self.position_km) ** 3))

    @property
    def eccentricity(self) -> float:
        r, v = self.position_km, self.velocity_km_s
        return float(np.linalg.norm(np.cross(v, np.cross(r, v)) / earth.GM_KM3_S2 - r / np.linalg.norm(r)))

    def series(self, t: Array) -> tuple[Array, Array]:
        """Lagrange's f and g series, which are good for a quarter of a radian."""
        r, v = self.position_km, self.velocity_km_s
        u = self.mean_motion_rad_s**2
        p = r @ v / (r @ r)
        q = v @ v / (r @ r) - u
        f = 1 - u * t**2 / 2 + u * p * t**3 / 2 + u * (u - 15 * p**2 + 3 * q) * t**4 / 24
        return f, t - u * t**3 / 6 + u * p * t**4 / 4

    def at(self, time_s: Array) -> Array:
        f, g = self.series(time_s)
        return np.outer(f, self.position_km) + np.outer(g, self.velocity_km_s)


def _directions(one: Pass, tai_us: int, reach_s: float) -> tuple[Array, Array, Array, float]:
    """Times, the sensor's places and the directions, without wild ones; and their scatter on each axis."""
    time_s = (one.samples.tai_us - tai_us) / SECOND_US
    sight = line_of_sight(one.samples, one.site)
    assert sight is not None
    sensor_km = one.samples.sensor_km
    aloft = sensor_km is not None and np.isfinite(sensor_km).any()
    rows = np.flatnonzero(np.isfinite(sight + (sensor_km if aloft else 0)).all(axis=1))
    rows = rows[np.abs(time_s[rows]) <= max(reach_s, np.sort(np.abs(time_s[rows]))[:FEWEST_DIRECTIONS][-1])]
    rows = rows[np.unique(np.linspace(0, len(rows) - 1, _MOST_DIRECTIONS).astype(int))]
    degree = min(_SMOOTH_DEGREE + len(rows) // 20, len(rows) - 3)
    scaled = 2 * (time_s[rows] - time_s[rows[0]]) / (np.ptp(time_s[rows]) or 1) - 1
    _, kept, scatter = clipped_fit(np.polynomial.chebyshev.chebvander(scaled, max(degree, 0)), sight[rows])
    rows = rows[kept]
    if sensor_km is not None and aloft:
        return time_s[rows], sensor_km[rows], sight[rows], scatter
    assert one.site is not None
    return time_s[rows], earth.site_state(one.site, one.samples.tai_us[rows])[0], sight[rows], scatter


def fit_arc(one: Pass, sighting: Sighting, range_km: float, sigma_km: float, pointing_rad: float) -> Arc:
    """Fit an orbit by least squares. The curvature of the track gives the range rate, and tests the range."""
    assert sighting.turning_rad_s is not None and sighting.origin_km_s is not None
    start_km = sighting.at(range_km)
    arc = Arc(start_km, sighting.origin_km_s + range_km * sighting.turning_rad_s)
    time_s, origin_km, sight, scatter = _directions(one, sighting.tai_us, _FITTED_RAD / arc.mean_motion_rad_s)
    across = np.array([tangent_basis(each) for each in sight])
    sigma_rad = np.hypot(scatter, pointing_rad * np.sqrt(max(len(time_s) / _INDEPENDENT_DIRECTIONS, 1)))
    radius_km = np.linalg.norm(start_km)
    climb = start_km / radius_km / (_CLIMB_SIGMA * radius_km * arc.mean_motion_rad_s)
    priors = np.array([[*sighting.direction / sigma_km, 0, 0, 0], [0, 0, 0, *climb]])
    for _ in range(4):
        f, g = (each[:, None, None] for each in arc.series(time_s))
        weighted = across / (sigma_rad * np.linalg.norm(arc.at(time_s) - origin_km, axis=1))[:, None, None]
        design = np.vstack([np.concatenate([f * weighted, g * weighted], axis=2).reshape(-1, 6), priors])
        target = np.append((weighted @ (origin_km - f[:, 0] * start_km)[:, :, None]).ravel(), [0, 0])
        x = np.linalg.lstsq(design, target)[0]
        residuals = (design @ x - target)[:-1]  # an eccentric orbit is no fault
        expected = (len(residuals) - 1) * (scatter / sigma_rad) ** 2
        # The excess over what the scatter explains is scaled down by its own expected spread.
        arc = Arc(start_km + x[:3], x[3:], float(residuals @ residuals - expected) / (1 + np.sqrt(expected) / 3))
    return arc
