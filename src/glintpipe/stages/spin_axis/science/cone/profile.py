"""Fit the exact half angle of a pair of peaks, from the profile that a cone gives them.

A peak is a Gaussian in the angle between the body's axis and the bisector, not in time. In time it is
skewed, the more so the closer the pair, and a symmetric fit would be off by up to a degree.
"""

from dataclasses import replace

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.inference import robust
from glintpipe.model.observations import Observations
from glintpipe.stages.spin_axis.science.cone.peaks import PeakPairs

_WINDOW_WIDTHS = 3.5  # a Gaussian has fallen to 0.2 % here
_SECOND_ORDER_BIAS = 0.12  # times the square of a peak's width: what the profile leaves out, on simulated stages
_FEWEST_FOR_PEAKS = 8  # samples, beyond those that the floor takes
_DIFFERENCE_STEP_RAD = 1e-6


def _off_cone(turn: Array, half_angle: Array, cone_angle: float) -> Array:
    """Return the axis's angle from the specular one. It is exact for a flat spin, and else right to first order."""
    return np.arccos(np.clip(np.cos(cone_angle) * np.cos(turn) / np.cos(half_angle), -1, 1)) - cone_angle


def _windows(data: Observations, pairs: PeakPairs, cone_angle: float) -> tuple[Array, Array, Array, Array]:
    """Return a row for each turn: its samples, their angles of turn, which are on a peak, and the lobe's width."""
    half = pairs.half_angle_rad[:, None]
    rate = 2 * half / pairs.interval_s[:, None]
    lobe = np.diff(_off_cone(half + pairs.width_rad * np.array([-0.5, 0.5]), half, cone_angle))
    first, end = np.searchsorted(data.time_s, pairs.time_s + np.array([[-0.25], [0.25]]) * pairs.period_s)
    rows = first[:, None] + np.arange((end - first).max())
    is_inside = rows < end[:, None]
    rows = np.minimum(rows, len(data) - 1)
    turn = rate * (data.time_s[rows] - pairs.time_s[:, None])
    reach = np.maximum(_WINDOW_WIDTHS, 4.1 * data.cadence_s * rate / pairs.width_rad)
    used = is_inside & (np.abs(_off_cone(turn, half, cone_angle)) < reach * lobe)
    used_first = np.argsort(~used, axis=1, kind="stable")[:, : used.sum(axis=1).max()]
    rows, turn, used = (np.take_along_axis(each, used_first, axis=1) for each in (rows, turn, used))
    return rows, turn, used, lobe[:, 0]


def _fit_turns(data: Observations, pairs: PeakPairs, cone_angle: float, floor_degree: int) -> Array:
    """Return the half angles, their standard errors and the lobe's widths. Heights and floors are solved linearly."""
    rows, turn, used, lobe = _windows(data, pairs, cone_angle)
    found = np.array([pairs.half_angle_rad, pairs.sigma_rad, lobe])
    if not (fitted := used.sum(axis=1) >= 2 * floor_degree + _FEWEST_FOR_PEAKS).any():
        return found
    rows, turn, used, lobe, half = (each[fitted] for each in (rows, turn, used, lobe, pairs.half_angle_rad))
    level = used * data.measured[rows] / data.error[rows]
    per_error = used * np.median(data.error) / data.error[rows]
    sides = np.stack([turn < 0, turn >= 0], axis=-1) * per_error[..., None]
    weights = np.ones(turn.shape)

    def residuals(some: Array, x: Array) -> Array:
        off = _off_cone(turn[some] - x[:, [0]], x[:, [1]], cone_angle)
        # Nearer the pole the ring of normals that the lobe takes in is more curved, and so brighter.
        peak = np.exp(-0.5 * (off / x[:, [2]]) ** 2) / np.sqrt(np.sin(np.maximum(cone_angle + off, 0.02)))
        shapes = np.stack([peak, *((off / lobe[some, None]) ** power for power in range(floor_degree + 1))], axis=-1)
        basis = (sides[some, :, :, None] * shapes[:, :, None]).reshape(*off.shape, -1)
        projected = basis.mT @ (weights * level)[some, :, None]
        return (basis @ np.linalg.solve(robust.normal_of_each(basis, weights[some]), projected))[..., 0] - level[some]

    def with_jacobians(some: Array, x: Array) -> tuple[Array, Array]:
        stepped = x + _DIFFERENCE_STEP_RAD * np.eye(4, 3, -1)[:, None]
        here, *others = residuals(np.tile(some, 4), stepped.reshape(-1, 3)).reshape(4, len(some), -1)
        return here, np.stack([(each - here) / _DIFFERENCE_STEP_RAD for each in others], axis=-1)

    def scales(some: Array, r: Array) -> Array:
        return np.array([max(robust.scatter(own[mask]), 1) for own, mask in zip(r, used[some], strict=True)])

    x = np.column_stack([0 * half, half, lobe])
    width = np.full(len(x), pairs.width_rad)
    bounds = x - np.column_stack([width, np.minimum(width, half / 2), lobe / 2]), x + np.transpose([width, width, lobe])
    for _ in range(2):
        x, r, jacobians = robust.minimise_each(with_jacobians, scales, x, bounds, iterations=6, tolerance=0.05)
        weights = 1 / (1 + (r / robust.KNEE) ** 4)
    solutions = (
        robust.Solution(x[k], r[k, mask], jacobians[k, mask], max(robust.scatter(r[k, mask], 3), 1))
        for k, mask in enumerate(used)
    )
    found[:, fitted] = x[:, 1], [np.sqrt(each.covariance(1.0)[1, 1]) for each in solutions], x[:, 2]
    return found


def refit_pairs(data: Observations, pairs: PeakPairs, cone_angle_rad: float) -> PeakPairs:
    """Fit every turn on a curved floor. The change from a straight floor goes into the pass's systematic error."""
    cone = min(cone_angle_rad, np.pi - cone_angle_rad)
    half_if_straight = _fit_turns(data, pairs, cone, floor_degree=1)[0]
    half, sigma, lobe = _fit_turns(data, pairs, cone, floor_degree=2)
    bias = np.hypot(np.median(half - half_if_straight), _SECOND_ORDER_BIAS * np.median(lobe) * pairs.width_rad)
    interval_s = pairs.interval_s * half / pairs.half_angle_rad
    return replace(pairs, interval_s=interval_s, half_angle_rad=half, sigma_rad=sigma, bias_rad=float(bias))
