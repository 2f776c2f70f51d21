"""Matsushita et al.'s constraint: at a glint, some facet's normal lies within its lobe of the bisector."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from glintpipe.data.arrays import Array, angle_between, dot, tangent_basis, unit
from glintpipe.kernels.torqued import Dynamics, integrate
from glintpipe.model.body.model import Body
from glintpipe.model.motion import in_body, in_space
from glintpipe.model.observations import Observations
from glintpipe.stages.tracking.science.belief import POINTS, Belief

_MOST_FACETS = 60
_TIMING = 0.4  # in widths of the lobe: how well the peak's time marks the closest approach
_SIDEWAYS = 0.7  # in widths of the lobe: how well the peak's brightness tells the miss
_CONFIDENT_CHI2 = 9.0
_NEAREST_FACETS = 6  # no other can be the likeliest
_WIDEST_LOBE_RAD = 0.3  # a broader one gives no glint
_BRIGHTNESS_ERROR = 0.15  # relative, of the model at a peak
_LEAST_GAIN = 1.5  # in variance: a filter in lock that knows the miss nearly as well as the glint is left alone
_RATE_DOUBT = 0.15  # of the rate, for each radian by which the attitude proves wrong


@dataclass(frozen=True)
class Glinter:
    """A facet that could have given a glint."""

    normal: Array
    width_rad: float
    miss_rad: float  # that its peak's brightness implies
    surprise: float  # chi-squared, if it cannot be that bright


@dataclass(frozen=True)
class Constraint:
    onset_s: float  # it acts from the glint's foot, before the flank can mislead the filter
    peak_s: float
    bisector: Array
    glinters: list[Glinter]


def _glinter(body: Body, normal: Array, width_rad: float, half_phase_cosine: float, seen: float) -> Glinter:
    """Compares the brightness seen with what the body gives when this facet lies on the bisector."""
    along = half_phase_cosine * normal
    across = tangent_basis(normal)[0] * np.sqrt(max(1 - half_phase_cosine**2, 0))
    brightest = body.brightness((along + across)[None], (along - across)[None])[0]
    dimming = np.log(max(brightest, 1e-30) / max(seen, 1e-30))
    miss_rad = width_rad * np.sqrt(2 * max(dimming, 0))  # the lobe is a Gaussian
    return Glinter(normal, width_rad, miss_rad, (min(dimming, 0) / _BRIGHTNESS_ERROR) ** 2)


def constraint_at(body: Body, data: Observations, peak_s: float, duration_s: float) -> Constraint:
    sun, observer = data.directions_at(peak_s)
    bisector, seen = unit(sun + observer), float(np.interp(peak_s, data.time_s, data.measured))
    shiny = [(part, facet) for part in body.parts if part.material.mirror_and_matte[0] > 0 for facet in part.facets]
    largest = sorted(shiny, key=lambda pair: -pair[1][3])[:_MOST_FACETS]
    glinters = [
        _glinter(body, facet[:3], min(part.material.lobe_width_rad, _WIDEST_LOBE_RAD), float(bisector @ sun), seen)
        for part, facet in largest
    ]
    return Constraint(peak_s - duration_s / 2, peak_s, bisector, glinters)


@dataclass(frozen=True)
class _Miss:
    """By how much a belief has one facet miss the bisector at the peak, along its sweep and across it."""

    glinter: Glinter
    expected: Array
    changes: Array  # of that, at each sigma point
    noise: Array  # the covariance of the miss that the glint itself allows

    @classmethod
    def of(cls, glinter: Glinter, bisector: Array, states: Array) -> Self:
        normals = in_space(states[:, :4], glinter.normal)
        sweep = np.cross(in_space(states[0, :4], states[0, 4:]), bisector)
        along = unit(sweep + 1e-12 * tangent_basis(bisector)[0])
        sideways = normals - bisector * dot(normals, bisector)[:, None]
        to_angle = angle_between(normals, bisector) / (np.linalg.norm(sideways, axis=1) + 1e-15)
        misses = sideways * to_angle[:, None] @ np.array([along, np.cross(bisector, along)]).T
        variances = (_TIMING * glinter.width_rad) ** 2, glinter.miss_rad**2 + (_SIDEWAYS * glinter.width_rad) ** 2
        return cls(glinter, misses[0], misses[1:] - misses[0], np.diag(variances))

    @property
    def spread(self) -> Array:
        return self.changes.T @ self.changes / POINTS + self.noise

    @property
    def chi2(self) -> float:
        return float(self.expected @ np.linalg.solve(self.spread, self.expected))

    @property
    def cost(self) -> float:
        """By Student's t of four degrees, since a filter that has gone astray is far less sure than it thinks."""
        return float(6 * np.log1p(self.chi2 / 4) + np.log(np.linalg.det(self.spread)) + self.glinter.surprise)

    @property
    def is_known_already(self) -> bool:
        return bool((np.diag(self.spread) < _LEAST_GAIN * np.diag(self.noise)).all())


def _at_peak(belief: Belief, dynamics: Dynamics, constraint: Constraint) -> tuple[Array, Array]:
    """The sigma points' offsets now, without the centre's; and all their states at the glint's peak."""
    offsets, states = belief.sigma_points()
    return offsets[1:], integrate(dynamics, states, belief.time_s, np.array([constraint.peak_s]))[0]


def _admitting(belief: Belief, miss_rad: float) -> Belief:
    """With a covariance that admits the error which a glint reveals, in attitude and in rate."""
    doubt = np.repeat([miss_rad**2 / 2, (_RATE_DOUBT * miss_rad * np.linalg.norm(belief.mean[4:])) ** 2], 3)
    return replace(belief, covariance=belief.covariance + np.diag(doubt))


def constrained(belief: Belief, dynamics: Dynamics, constraint: Constraint, *, in_lock: bool) -> Belief | None:
    """The belief once the likeliest facet is put on the bisector; None where the glint has nothing to add."""
    if not constraint.glinters:
        return None
    offsets, states = _at_peak(belief, dynamics, constraint)
    towards = in_body(states[0, :4], constraint.bisector)
    nearest = sorted(constraint.glinters, key=lambda each: -each.normal @ towards)[:_NEAREST_FACETS]
    miss = min((_Miss.of(glinter, constraint.bisector, states) for glinter in nearest), key=lambda each: each.cost)
    if miss.glinter.surprise > _CONFIDENT_CHI2 or (in_lock and miss.is_known_already):
        return None
    if miss.chi2 > _CONFIDENT_CHI2:
        belief = _admitting(belief, float(np.linalg.norm(miss.expected)))
        offsets, states = _at_peak(belief, dynamics, constraint)
        miss = _Miss.of(miss.glinter, constraint.bisector, states)
    return belief.updated(offsets, offsets.T @ miss.changes / POINTS, -miss.expected, miss.spread)
