"""Intersect Vananti et al.'s circles: each double peak puts the axis on a circle about the bisector."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from glintpipe.data.arrays import Array, arc_along, even_directions, rows_by, tangent_basis, unit, wrapped
from glintpipe.inference import robust
from glintpipe.inference.ranking import distinct, rank
from glintpipe.inference.resampling import birge_ratio
from glintpipe.stages.spin_axis.science.candidate import NOTED_RAD, SAME_AXIS_RAD, Candidate, apart
from glintpipe.stages.spin_axis.science.cone.peaks import PeakPairs

_ARC_RAD = np.radians(15)  # turns whose bisectors lie this close share their bias; empirical
_LISTED_CHI2 = 40.0  # rejected axes are still listed up to here; it decides nothing else
_GRID_POINTS = 12_000
_VALUES_AT_ONCE = 100_000  # so many fit in the processor's cache
BLANK_SAMPLES = 9  # stand for a pass without peaks
_POLE_ROUNDING_RAD = 1e-6  # a root at the pole is no circle
_MOST_STARTS = 24  # several times the crossings that circles can have


@dataclass(frozen=True)
class Cone:
    angle_rad: float  # of the cone's normals from the body's z; the paper's theta_s
    nutation_rad: float  # of the body's z from the spin axis; the paper's theta_n

    @property
    def flat(self) -> bool:
        """Whether the spin is flat, in which case an axis and its opposite give the same peaks."""
        return bool(np.isclose(self.nutation_rad, np.pi / 2))

    def cosine(self, elevation_sine: Array) -> Array:
        """Return the cosine of the half angle between the peaks (Eq. 2). Beyond 1 in size there is no double peak.

        The elevation is the bisector's, above the spin's equator.
        """
        elevation_cosine = np.sqrt(np.maximum(1 - elevation_sine**2, 1e-6))
        along_axis = np.cos(self.nutation_rad) * elevation_sine
        return (np.cos(self.angle_rad) - along_axis) / (np.sin(self.nutation_rad) * elevation_cosine)

    def half_angle(self, elevation_sine: Array) -> Array:
        """Return half the shorter turn between the peaks, or 0 where they merge or vanish."""
        return np.arccos(np.minimum(np.abs(self.cosine(elevation_sine)), 1))

    def radii(self, half_angle_rad: Array) -> Array:
        """Return the angle from bisector to axis, with a column for each root of Eq. 3, and NaN if it is not real.

        Off a flat spin, the shorter interval may lie on the far side of the turn, which supplies the missing root.
        """
        roots = []
        for side in (1, -1):
            a = side * np.cos(half_angle_rad) * np.sin(self.nutation_rad)
            b = np.cos(self.nutation_rad)
            ratio = np.cos(self.angle_rad) / np.hypot(a, b)
            spread = np.arccos(np.where(np.abs(ratio) <= 1, ratio, np.nan))
            roots += [wrapped(np.arctan2(b, a) + sign * spread) for sign in (1, -1)]
        elevations = np.array(roots).T
        real = np.abs(elevations) < np.pi / 2 - _POLE_ROUNDING_RAD
        return np.sort(np.where(real, np.pi / 2 - elevations, np.nan), axis=1)[:, :2]


@dataclass(frozen=True)
class Crossing:
    """An axis at which the circles meet."""

    candidate: Candidate
    cone_angle_rad: float
    cone_sigma_rad: float
    z_scores: Array  # the worst residual of each pass with peaks, and then of each without


def _arc_weights(pairs: PeakPairs) -> Iterator[Array]:
    """Yield, for each arc of a pass, the factors on its turns' residuals that give their mean in sigmas."""
    for rows in rows_by(arc_along(pairs.bisector) // _ARC_RAD).values():
        weights = 1 / (pairs.sigma_rad[rows] ** 2 + np.median(pairs.sigma_rad) ** 2)
        sigma = np.sqrt(1 / weights.sum() + pairs.bias_rad**2)
        sigma *= np.hypot(np.sin(np.average(pairs.half_angle_rad[rows], weights=weights)), 2 * pairs.width_rad)
        yield weights / weights.sum() / sigma


class _Likelihood:
    """Each arc of turns gives one residual, the weighted mean of its turns' own. So does each pass without peaks."""

    def __init__(self, passes: Sequence[PeakPairs], blanks: Sequence[Array], cone: Cone, cone_sigma_rad: float) -> None:
        self.cone = cone
        # The part of the bias that all passes share acts like an error of the cone angle.
        self.cone_sigma_rad = float(np.hypot(cone_sigma_rad, min(each.bias_rad for each in passes)))
        self.width_rad = float(np.median([pairs.width_rad for pairs in passes]))
        self.bisectors = np.concatenate([pairs.bisector for pairs in passes])
        self._blanks = np.reshape(blanks, (-1, BLANK_SAMPLES, 3))
        # Residuals are taken in cos(theta_r), which runs on smoothly to axes that give no peaks.
        self._cosines = np.cos(np.concatenate([pairs.half_angle_rad for pairs in passes]))
        owners, weights = zip(*((k, own) for k, pairs in enumerate(passes) for own in _arc_weights(pairs)), strict=True)
        self._weights = np.concatenate(weights)
        self.arc_starts = np.cumsum([0, *map(len, weights[:-1])])
        self.pass_of_residual = [*owners, *range(len(passes), len(passes) + len(blanks))]

    def _residuals(self, poles: Array, cone_shift_rad: float) -> Array:
        cone = Cone(self.cone.angle_rad + cone_shift_rad, self.cone.nutation_rad)
        misses = np.minimum(np.abs(cone.cosine(poles @ self.bisectors.T)), 2) - self._cosines
        seen = np.add.reduceat(misses * self._weights, self.arc_starts, axis=1)
        # Two peaks closer than a few widths look like one, and grow wider as they close.
        unseen = np.maximum(np.median(cone.half_angle(self._blanks @ poles.T), axis=1).T / self.width_rad - 5, 0)
        return np.column_stack([seen, unseen, np.full(len(poles), cone_shift_rad / self.cone_sigma_rad)])

    def residuals(self, poles: Array, cone_shift_rad: float) -> Array:
        """Return a row for each pole. The last column is the prior on the shift of the cone angle."""
        parts = np.array_split(poles, min(len(poles) * len(self.bisectors) // _VALUES_AT_ONCE + 1, len(poles)))
        return np.concatenate([self._residuals(part, cone_shift_rad) for part in parts])


def _posterior_moments(
    likelihood: _Likelihood, pole: Array, formal_covariance: Array, cone_shift_rad: float, weights: Array
) -> tuple[Array, Array]:
    """Return the mean and covariance of the axis from a grid around a minimum, with the cone angle marginalised.

    The half angle is greatest, and so stationary, where the bisector lies in the plane of the spin. Near
    there the formal covariance would overstate the error several times.
    """
    values, vectors = np.linalg.eigh(formal_covariance)
    reach = np.minimum(4 * np.sqrt(np.abs(values[1:])), np.radians(20))
    steps = np.stack(np.meshgrid(*[np.linspace(-1, 1, 61)] * 2), axis=-1).reshape(-1, 2)
    poles = unit(pole + steps * reach @ vectors[:, 1:].T)
    residuals = likelihood.residuals(poles, cone_shift_rad)
    derivative = (likelihood.residuals(poles, cone_shift_rad + 1e-6) - residuals) / 1e-6
    chi2 = residuals**2 @ weights - ((residuals * derivative) @ weights) ** 2 / (derivative**2 @ weights)
    posterior = np.exp((chi2.min() - chi2) / 2)
    mean = unit(posterior @ poles)
    projection = np.eye(3) - np.outer(mean, mean)
    within_cell = (vectors[:, 1:] * (reach / 30) ** 2 / 12) @ vectors[:, 1:].T
    return mean, projection @ (poles.T * posterior @ poles / posterior.sum() + within_cell) @ projection


def _fit_from(likelihood: _Likelihood, start: Array) -> tuple[Array, Array, robust.Solution]:
    """Fit the axis and the cone angle. Return the axis, the directions in which it was moved, and the fit."""
    basis = np.array(tangent_basis(start))

    def residuals(x: Array) -> Array:
        return likelihood.residuals(unit(start + x[:2] @ basis)[None], x[2])[0]

    jacobian = robust.forward_differences(residuals, np.full(3, 1e-6))
    fit = robust.minimise(residuals, jacobian, np.zeros(3), fixed_scale=True, tolerance=1e-4)
    return unit(start + fit.x[:2] @ basis), basis, replace(fit, jacobian=jacobian(fit.x, fit.residuals))


def _crossing(likelihood: _Likelihood, pole: Array, basis: Array, fit: robust.Solution, delta_chi2: float) -> Crossing:
    weights = robust.weights_of(fit.residuals, 1.0)
    weights /= birge_ratio(weights @ fit.residuals**2, max(len(likelihood.arc_starts) - 2, 1)) ** 2
    covariance = np.linalg.inv(fit.jacobian.T * weights @ fit.jacobian + np.eye(3))
    across = (np.eye(3) - np.outer(pole, pole)) @ basis.T
    pole, spread = _posterior_moments(likelihood, pole, across @ covariance[:2, :2] @ across.T, fit.x[2], weights)
    candidate = Candidate(-pole if likelihood.cone.flat and pole[2] < 0 else pole, spread, delta_chi2)
    z_scores = np.zeros(max(likelihood.pass_of_residual) + 1)
    np.maximum.at(z_scores, likelihood.pass_of_residual, np.abs(fit.residuals[:-1]))
    return Crossing(candidate, likelihood.cone.angle_rad + fit.x[2], float(np.sqrt(covariance[2, 2])), z_scores)


def _mirror_note(pole: Array, better: list[Crossing], bisectors: Array, flat: bool) -> str:
    normal = np.linalg.svd(bisectors, full_matrices=False)[2][-1]
    image = pole - 2 * normal * (normal @ pole)
    for place, other in enumerate(better, 1):
        if apart(image, other.candidate.pole, as_lines=flat) < NOTED_RAD:
            return f"mirror of rank {place} in the plane of the bisectors"
    return ""


def intersect(
    passes: Sequence[PeakPairs], blanks: Sequence[Array], cone: Cone, cone_sigma_rad: float
) -> list[Crossing]:
    """Return the distinct axes of a multi-start fit, best first. `blanks` has the bisectors of passes without peaks."""
    likelihood = _Likelihood(passes, blanks, cone, cone_sigma_rad)
    grid = even_directions(_GRID_POINTS)
    grid = grid[grid[:, 2] > 0] if cone.flat else grid
    # On the grid a true crossing misses by up to a cell, so the loss is softened to suit.
    loss = np.log1p((likelihood.residuals(grid, 0.0) / (5 * robust.KNEE)) ** 2).sum(axis=1)
    best_tenth = grid[np.argsort(loss, kind="stable")[: len(grid) // 10]]
    starts = distinct(best_tenth, lambda a, b: apart(a, b, as_lines=cone.flat) <= 3 * SAME_AXIS_RAD, _MOST_STARTS)
    fits = [_fit_from(likelihood, start) for start in starts]
    listed = [
        each for each in rank(fits, (robust.loss(fit.residuals) for *_, fit in fits)) if each.delta_chi2 < _LISTED_CHI2
    ]

    def is_same(first: Array, second: Array) -> bool:
        return bool(apart(first, second, as_lines=cone.flat) <= SAME_AXIS_RAD)

    kept: list[Crossing] = []
    for ranked in distinct(listed, lambda a, b: is_same(a.solution[0], b.solution[0])):
        found = _crossing(likelihood, *ranked.solution, ranked.delta_chi2)
        # Two minima of one valley may have the same mean.
        if not any(is_same(found.candidate.pole, each.candidate.pole) for each in kept):
            note = _mirror_note(found.candidate.pole, kept, likelihood.bisectors, cone.flat)
            kept.append(replace(found, candidate=replace(found.candidate, note=note)))
    return kept
