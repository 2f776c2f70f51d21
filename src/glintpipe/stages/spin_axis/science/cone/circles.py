"""Vananti et al.'s circles, and where they meet."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from glintpipe.data.arrays import Array, angle_between, even_directions, tangent_basis, unit
from glintpipe.inference import robust
from glintpipe.stages.spin_axis.science.candidate import Candidate, apart
from glintpipe.stages.spin_axis.science.cone.peaks import Turns

_COMMON_BIAS = 1.3  # of the least of the passes' own: the error that they all share acts like one of the cone angle
_ARC_RAD = np.radians(15)  # turns whose bisectors lie this close share their bias
_SAME_RAD = np.radians(3)
_LISTED_CHI2 = 40.0
_GRID_POINTS = 12_000
_POLE_ROUNDING_RAD = 1e-6  # a root at the pole is no circle
_MIRROR_RAD = np.radians(15)  # the bisectors lie only roughly in a plane
_MOST_STARTS = 24  # several times the crossings that circles can have


@dataclass(frozen=True)
class Cone:
    angle_rad: float  # theta_s
    nutation_rad: float  # theta_n

    @property
    def flat(self) -> bool:
        """Then an axis and its opposite give the same peaks."""
        return bool(np.isclose(self.nutation_rad, np.pi / 2))

    def cosine(self, elevation_sine: Array) -> Array:
        """cos(theta_r) by Eq. 2, given sin(delta_H). Beyond 1 in size there is no double peak."""
        across = np.sqrt(np.maximum(1 - elevation_sine**2, 1e-6))
        return (np.cos(self.angle_rad) - np.cos(self.nutation_rad) * elevation_sine) / (
            np.sin(self.nutation_rad) * across
        )

    def half_angle(self, elevation_sine: Array) -> Array:
        """Half the shorter turn between the peaks; 0 where they merge or vanish."""
        return np.arccos(np.minimum(np.abs(self.cosine(elevation_sine)), 1))

    def radii(self, half_angle_rad: Array) -> Array:
        """(n, 2): the angle from bisector to axis by both roots of Eq. 3; NaN where a root is not real.

        Off a flat spin, the shorter interval may lie on the far side of the turn, which supplies the missing root.
        """
        roots = []
        for side in (1, -1):
            a, b = side * np.cos(half_angle_rad) * np.sin(self.nutation_rad), np.cos(self.nutation_rad)
            ratio = np.cos(self.angle_rad) / np.hypot(a, b)
            spread = np.arccos(np.where(np.abs(ratio) <= 1, ratio, np.nan))
            roots += [(np.arctan2(b, a) + sign * spread + np.pi) % (2 * np.pi) - np.pi for sign in (1, -1)]
        elevations = np.array(roots).T
        real = np.abs(elevations) < np.pi / 2 - _POLE_ROUNDING_RAD
        return np.sort(np.where(real, np.pi / 2 - elevations, np.nan), axis=1)[:, :2]


@dataclass(frozen=True)
class Crossing:
    """A candidate of the circles."""

    candidate: Candidate
    cone_angle_rad: float
    cone_sigma_rad: float
    misses: Array  # of each pass with peaks, then of each without, in standard errors


class _Evidence:
    """Each arc of turns gives one residual, the weighted mean of its turns' own; each blank pass gives one too."""

    def __init__(self, passes: Sequence[Turns], blanks: Sequence[Array], cone: Cone) -> None:
        self.cone, self.blanks, self.arcs, self.owners = cone, blanks, [], []
        self.width = float(np.median([turns.width_rad for turns in passes]))
        for index, turns in enumerate(passes):
            travel = np.cumsum(np.append(0, angle_between(turns.bisector[1:], turns.bisector[:-1]))) // _ARC_RAD
            for arc in np.unique(travel):
                rows = travel == arc
                weights = 1 / (turns.sigma_rad[rows] ** 2 + np.median(turns.sigma_rad) ** 2)
                angle = float(np.average(turns.half_angle_rad[rows], weights=weights))
                sigma = np.sqrt(1 / weights.sum() + turns.bias_rad**2)
                # Residuals are taken in cos(theta_r), which runs on smoothly to axes that give no peaks.
                scale = sigma * np.hypot(np.sin(angle), 2 * turns.width_rad)
                self.arcs.append(
                    (turns.bisector[rows], np.cos(turns.half_angle_rad[rows]), weights / weights.sum() / scale)
                )
                self.owners.append(index)
        self.owners += range(len(passes), len(passes) + len(blanks))

    def residuals(self, poles: Array, cone_angle_rad: float) -> Array:
        """(poles, arcs and blanks)."""
        cone = Cone(cone_angle_rad, self.cone.nutation_rad)
        seen = [
            (np.minimum(np.abs(cone.cosine(poles @ h.T)), 2) - cosines) @ weights for h, cosines, weights in self.arcs
        ]
        # Two peaks closer than a few widths look like one, and grow wider as they close.
        unseen = [
            np.maximum(np.median(cone.half_angle(poles @ h.T), axis=1) - 5 * self.width, 0) / self.width
            for h in self.blanks
        ]
        return np.array(seen + unseen).T


def _moments(
    evidence: _Evidence, pole: Array, local: Array, cone_angle_rad: float, cone_sigma_rad: float, weights: Array
) -> tuple[Array, Array]:
    """The mean and covariance of the likelihood around a minimum, whose own curvature gives `local`.

    The half angle is greatest, and so stationary, where the bisector lies in the plane of the spin. Near
    there the curvature alone would overstate the error several times.
    """
    values, vectors = np.linalg.eigh(local)
    reach = np.minimum(4 * np.sqrt(np.abs(values[1:])), np.radians(20))
    steps = np.stack(np.meshgrid(*[np.linspace(-1, 1, 61)] * 2), axis=-1).reshape(-1, 2)
    poles, given = unit(pole + steps * reach @ vectors[:, 1:].T), evidence.cone.angle_rad
    r = np.column_stack(
        [evidence.residuals(poles, cone_angle_rad), np.full(len(poles), (cone_angle_rad - given) / cone_sigma_rad)]
    )
    slope = np.column_stack(
        [(evidence.residuals(poles, cone_angle_rad + 1e-6) - r[:, :-1]) / 1e-6, np.full(len(poles), 1 / cone_sigma_rad)]
    )
    chi2 = r**2 @ weights - ((r * slope) @ weights) ** 2 / (slope**2 @ weights)
    likelihood = np.exp((chi2.min() - chi2) / 2)
    mean = unit(likelihood @ poles)
    flatten = np.eye(3) - np.outer(mean, mean)
    cell = (vectors[:, 1:] * (reach / 30) ** 2 / 12) @ vectors[:, 1:].T
    return mean, flatten @ (poles.T * likelihood @ poles / likelihood.sum() + cell) @ flatten


def _refine(evidence: _Evidence, start: Array, cone_sigma_rad: float) -> tuple[Crossing, float]:
    basis, given = np.array(tangent_basis(start)), evidence.cone.angle_rad

    def residuals(x: Array) -> Array:
        return np.append(evidence.residuals(unit(start + x[:2] @ basis)[None], given + x[2])[0], x[2] / cone_sigma_rad)

    slopes = robust.forward_differences(residuals, np.full(3, 1e-6))
    found = robust.minimise(residuals, slopes, np.zeros(3), fixed_scale=True, enough=1e-4)
    r = found.residuals
    weights = 1 / (1 + (r / robust.KNEE) ** 2)
    excess = max(float(weights @ r**2) / max(len(evidence.arcs) - 2, 1), 1.0)
    covariance = excess * np.linalg.inv(slopes(found.x, r).T * weights @ slopes(found.x, r) + np.eye(3))
    pole = unit(start + found.x[:2] @ basis)
    across = (np.eye(3) - np.outer(pole, pole)) @ basis.T
    misses = np.zeros(max(evidence.owners) + 1)
    np.maximum.at(misses, evidence.owners, np.abs(r[:-1]))
    pole, spread = _moments(
        evidence, pole, across @ covariance[:2, :2] @ across.T, given + found.x[2], cone_sigma_rad, weights / excess
    )
    candidate = Candidate(-pole if evidence.cone.flat and pole[2] < 0 else pole, spread, 0.0)
    return Crossing(candidate, given + found.x[2], float(np.sqrt(covariance[2, 2])), misses), robust.loss(r)


def _mirror_note(pole: Array, earlier: list[Crossing], bisectors: Array, flat: bool) -> str:
    normal = np.linalg.svd(bisectors, full_matrices=False)[2][-1]
    image = pole - 2 * normal * (normal @ pole)
    for rank, other in enumerate(earlier, 1):
        if apart(image, other.candidate.pole, as_lines=flat) < _MIRROR_RAD:
            return f"mirror of rank {rank} in the plane of the bisectors"
    return ""


def intersect(passes: Sequence[Turns], blanks: Sequence[Array], cone: Cone, cone_sigma_rad: float) -> list[Crossing]:
    """Every axis that survives, best first. `blanks` holds the bisectors of passes with no double peak."""
    evidence, grid = _Evidence(passes, blanks, cone), even_directions(_GRID_POINTS)
    grid = grid[grid[:, 2] > 0] if cone.flat else grid
    # On the grid a true crossing misses by up to a cell, so the loss is softened to suit.
    rough = np.log1p((evidence.residuals(grid, cone.angle_rad) / (5 * robust.KNEE)) ** 2).sum(axis=1)
    starts: list[Array] = []
    for pole in grid[np.argsort(rough, kind="stable")[: len(grid) // 10]]:
        distances = (apart(pole, other, as_lines=cone.flat) for other in starts)
        if len(starts) < _MOST_STARTS and all(distance > 3 * _SAME_RAD for distance in distances):
            starts.append(pole)
    sigma = float(np.hypot(cone_sigma_rad, _COMMON_BIAS * min(turns.bias_rad for turns in passes)))
    fits = sorted((_refine(evidence, start, sigma) for start in starts), key=lambda fit: fit[1])
    bisectors, kept = np.concatenate([turns.bisector for turns in passes]), list[Crossing]()
    for crossing, cost in fits:
        pole, behind = crossing.candidate.pole, cost - fits[0][1]
        if behind < _LISTED_CHI2 and all(apart(pole, k.candidate.pole, as_lines=cone.flat) > _SAME_RAD for k in kept):
            candidate = Candidate(
                pole, crossing.candidate.covariance, behind, _mirror_note(pole, kept, bisectors, cone.flat)
            )
            kept.append(Crossing(candidate, crossing.cone_angle_rad, crossing.cone_sigma_rad, crossing.misses))
    return kept
