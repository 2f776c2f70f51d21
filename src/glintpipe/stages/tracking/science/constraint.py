"""Matsushita et al.'s constraint: at a glint, some facet's normal lies within its lobe of the bisector."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from glintpipe.data.arrays import Array, angle_between, dot, tangent_basis, unit
from glintpipe.data.significance import SIGNIFICANT_SIGMAS
from glintpipe.kernels.torqued import Dynamics, integrate
from glintpipe.model.body.model import Body
from glintpipe.model.motion import in_body, in_space
from glintpipe.model.observations import Observations
from glintpipe.stages.tracking.science.state_estimate import SIGMA_POINTS, StateEstimate

_MOST_FACETS = 60
_NEAREST_FACETS = 6  # no other can be the likeliest
# The rest are empirical.
_WIDEST_LOBE_RAD = 0.3  # a broader one gives no glint
_ALONG_SIGMA = 0.4  # in widths of the lobe: how well the peak's time marks the closest approach
_ACROSS_SIGMA = 0.7  # in widths of the lobe: how well the peak's brightness tells the miss
_BRIGHTNESS_SIGMA = 0.15  # the model's relative error at a peak
_LEAST_VARIANCE_RATIO = 1.5  # a filter in lock that knows the miss nearly as well as the glint does is left alone
_RATE_SIGMA = 0.15  # as a share of the rate, for each radian by which the attitude proves wrong


@dataclass(frozen=True)
class MirrorFacet:
    """A facet that could have given a glint."""

    normal: Array
    width_rad: float
    miss_rad: float  # from the bisector, as the peak's brightness implies
    brightness_chi2: float  # zero, unless the facet cannot be as bright as the peak


@dataclass(frozen=True)
class Constraint:
    onset_s: float  # it acts from the glint's foot, before the flank can mislead the filter
    peak_s: float
    bisector: Array
    facets: list[MirrorFacet]


def _mirror_facet(body: Body, normal: Array, width_rad: float, half_phase_cosine: float, seen: float) -> MirrorFacet:
    """Compare the brightness seen with what the body gives when this facet lies on the bisector."""
    along = half_phase_cosine * normal
    across = tangent_basis(normal)[0] * np.sqrt(max(1 - half_phase_cosine**2, 0))
    brightest = body.brightness((along + across)[None], (along - across)[None])[0]
    dimming = np.log(max(brightest, 1e-30) / max(seen, 1e-30))
    miss_rad = width_rad * np.sqrt(2 * max(dimming, 0))  # the lobe is a Gaussian
    return MirrorFacet(normal, width_rad, miss_rad, (min(dimming, 0) / _BRIGHTNESS_SIGMA) ** 2)


def constraint_at(body: Body, data: Observations, peak_s: float, duration_s: float) -> Constraint:
    sun, observer = data.directions_at(peak_s)
    bisector = unit(sun + observer)
    seen = float(np.interp(peak_s, data.time_s, data.measured))
    shiny = [(part, facet) for part in body.parts if part.material.mirror_and_matte[0] > 0 for facet in part.facets]
    largest = sorted(shiny, key=lambda pair: -pair[1][3])[:_MOST_FACETS]
    facets = [
        _mirror_facet(body, facet[:3], min(part.material.lobe_width_rad, _WIDEST_LOBE_RAD), float(bisector @ sun), seen)
        for part, facet in largest
    ]
    return Constraint(peak_s - duration_s / 2, peak_s, bisector, facets)


@dataclass(frozen=True)
class _Miss:
    """The angles by which a facet's normal misses the bisector at the peak, along its sweep and across it."""

    facet: MirrorFacet
    expected: Array
    deviations: Array  # from the expected miss, at each sigma point
    noise: Array  # the covariance of the miss that the glint itself allows

    @classmethod
    def of(cls, facet: MirrorFacet, bisector: Array, states: Array) -> Self:
        normals = in_space(states[:, :4], facet.normal)
        sweep = np.cross(in_space(states[0, :4], states[0, 4:]), bisector)
        along = unit(sweep + 1e-12 * tangent_basis(bisector)[0])
        sideways = normals - bisector * dot(normals, bisector)[:, None]
        to_angle = angle_between(normals, bisector) / (np.linalg.norm(sideways, axis=1) + 1e-15)
        misses = sideways * to_angle[:, None] @ np.array([along, np.cross(bisector, along)]).T
        along_variance = (_ALONG_SIGMA * facet.width_rad) ** 2
        across_variance = (_ACROSS_SIGMA * facet.width_rad) ** 2 + facet.miss_rad**2
        return cls(facet, misses[0], misses[1:] - misses[0], np.diag([along_variance, across_variance]))

    @property
    def covariance(self) -> Array:
        return self.deviations.T @ self.deviations / SIGMA_POINTS + self.noise

    @property
    def chi2(self) -> float:
        return float(self.expected @ np.linalg.solve(self.covariance, self.expected))

    @property
    def deviance(self) -> float:
        """Student's t with four degrees is used, since a filter that has gone astray is less sure than it thinks."""
        return float(6 * np.log1p(self.chi2 / 4) + np.log(np.linalg.det(self.covariance)) + self.facet.brightness_chi2)

    @property
    def is_known_already(self) -> bool:
        return bool((np.diag(self.covariance) < _LEAST_VARIANCE_RATIO * np.diag(self.noise)).all())


def _at_peak(estimate: StateEstimate, dynamics: Dynamics, constraint: Constraint) -> tuple[Array, Array]:
    """Return the sigma points' offsets now, without the centre's, and all their states at the glint's peak."""
    offsets, states = estimate.sigma_points()
    return offsets[1:], integrate(dynamics, states, estimate.time_s, np.array([constraint.peak_s]))[0]


def constrained(
    estimate: StateEstimate, dynamics: Dynamics, constraint: Constraint, *, in_lock: bool
) -> StateEstimate | None:
    """Put the likeliest facet on the bisector. Return None if the glint has nothing to add."""
    if not constraint.facets:
        return None
    offsets, states = _at_peak(estimate, dynamics, constraint)
    towards = in_body(states[0, :4], constraint.bisector)
    nearest = sorted(constraint.facets, key=lambda each: -each.normal @ towards)[:_NEAREST_FACETS]
    miss = min((_Miss.of(each, constraint.bisector, states) for each in nearest), key=lambda each: each.deviance)
    if miss.facet.brightness_chi2 > SIGNIFICANT_SIGMAS**2 or (in_lock and miss.is_known_already):
        return None
    if miss.chi2 > SIGNIFICANT_SIGMAS**2:
        # The filter was sure and wrong, so its covariance is first widened by the error that the glint reveals.
        miss_rad = np.linalg.norm(miss.expected)
        rate_sigma = _RATE_SIGMA * miss_rad * np.linalg.norm(estimate.mean[4:])
        widening = np.diag(np.repeat([miss_rad**2 / 2, rate_sigma**2], 3))
        estimate = replace(estimate, covariance=estimate.covariance + widening)
        offsets, states = _at_peak(estimate, dynamics, constraint)
        miss = _Miss.of(miss.facet, constraint.bisector, states)
    return estimate.updated(offsets, offsets.T @ miss.deviations / SIGMA_POINTS, -miss.expected, miss.covariance)
