"""The exact half angle of a pair of peaks, from the profile that a cone gives them.

A peak is a Gaussian in the angle between the body's axis and the bisector, not in time. In time it is
skewed, the more so the closer the pair, and a symmetric fit would be off by up to a degree.
"""

from dataclasses import replace

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.inference import robust
from glintpipe.model.observations import Observations
from glintpipe.stages.spin_axis.science.cone.peaks import Turns

_WINDOW_WIDTHS = 3.5
_FEWEST_FOR_PEAKS = 8  # samples, beyond those that the floor takes


def _off_cone(turn: Array, half_angle: float, cone_angle: float) -> Array:
    """How far the axis is from the specular angle, as for a flat spin; otherwise right to first order in the skew."""
    return np.arccos(np.clip(np.cos(cone_angle) * np.cos(turn) / np.cos(half_angle), -1, 1)) - cone_angle


def _fit_turn(
    data: Observations, turns: Turns, k: int, cone_angle: float, floor_degree: int
) -> tuple[float, float, float]:
    """The half angle, its standard error and the lobe's width. Heights and floors are solved linearly."""
    half, rate = float(turns.half_angle_rad[k]), 2 * turns.half_angle_rad[k] / turns.interval_s[k]
    lobe = float(np.diff(_off_cone(half + turns.width_rad * np.array([-0.5, 0.5]), half, cone_angle))[0])
    near = data.take(slice(*np.searchsorted(data.time_s, turns.time_s[k] + np.array([-0.25, 0.25]) * turns.period_s)))
    reach = max(_WINDOW_WIDTHS, 4.1 * data.cadence_s * rate / turns.width_rad)
    near = near.take(np.abs(_off_cone(rate * (near.time_s - turns.time_s[k]), half, cone_angle)) < reach * lobe)
    turn = rate * (near.time_s - turns.time_s[k])
    weights = np.ones(len(near))

    def residuals(x: Array) -> Array:
        off = _off_cone(turn - x[0], x[1], cone_angle)
        # Nearer the pole the ring of normals that the lobe takes in is more curved, and so brighter.
        peak = np.exp(-0.5 * (off / x[2]) ** 2) / np.sqrt(np.sin(np.maximum(cone_angle + off, 0.02)))
        shapes = np.column_stack([peak, *((off / lobe) ** power for power in range(floor_degree + 1))])
        basis = np.hstack([shapes * side[:, None] for side in (turn < 0, turn >= 0)]) / near.error[:, None]
        level = near.measured / near.error
        return basis @ np.linalg.lstsq(basis * weights[:, None], level * weights)[0] - level

    if len(near) < 2 * floor_degree + _FEWEST_FOR_PEAKS:
        return half, float(turns.sigma_rad[k]), lobe
    x = np.array([0, half, lobe])
    bounds = (
        x - [turns.width_rad, min(turns.width_rad, half / 2), lobe / 2],
        x + np.array([turns.width_rad, turns.width_rad, lobe]),
    )
    slopes = robust.forward_differences(residuals, np.full(3, 1e-7))
    for _ in range(2):
        found = robust.minimise(residuals, slopes, x, bounds=bounds, iterations=6, enough=0.05)
        x, weights = found.x, 1 / np.hypot(1, (found.residuals / robust.KNEE) ** 2)
    return float(x[1]), float(np.sqrt(found.covariance(1.0)[1, 1])), float(x[2])


def sharpened(data: Observations, turns: Turns, cone_angle_rad: float) -> Turns:
    """The floor under the peaks is unknown, so how much its form matters is kept as the pass's own bias."""
    cone = min(cone_angle_rad, np.pi - cone_angle_rad)
    straight, curved = (
        np.array([_fit_turn(data, turns, k, cone, degree) for k in range(len(turns.time_s))]) for degree in (1, 2)
    )
    half, sigma, lobe = curved.T
    bias = np.hypot(0.7 * np.median(half - straight[:, 0]), 0.12 * np.median(lobe) * turns.width_rad)
    return replace(
        turns,
        interval_s=turns.interval_s * half / turns.half_angle_rad,
        half_angle_rad=half,
        sigma_rad=sigma,
        bias_rad=float(bias),
    )
