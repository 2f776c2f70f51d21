"""The timing of flashes. A face flashes when its longitude on the body is the bisector's azimuth about the axis.

So a family's phase in the fold is  m az(t) - d t + constant,  where the fold repeats m times in a turn and d is the
difference between m times the sidereal rate and the fold's own. The bend of that curve tells of the axis. Its slope
gives the sidereal rate, which `periods` holds against the other passes.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from glintpipe.data.arrays import Array, angle_between, robust_sigma
from glintpipe.data.timescales import DAY_S
from glintpipe.inference.gaussian import log_sum_exp, matern, whitener
from glintpipe.stages.flashes.science.result import BisectorPath, FlashFamily, PassFlashes

_MOST_FAMILIES, _NORMAL_POINTS = 6, 10
_KEPT_HYPOTHESES = 3
# A flash's centre wanders about its face's longitude as the floor beneath it and the shadows on it change. These give
# the wander as a share of the flash's width. They follow what simulated bodies with shadows and clutter do.
_WANDER_SHARE, _WANDER_PER_RAD, _WANDER_OF_FAINT = 0.05, 1.0, 0.1
_WANDER_SHARED = 0.3  # of its variance, among the families of a pass
_WANDER_LENGTH_RAD = np.radians(20)  # along the bisector's path
# The flash of a cone, a matte face or a shadow's edge keeps no longitude. It slides as the bisector moves.
_SLIDE_RAD, _SLIDE_LENGTH_RAD = np.radians(20), np.radians(35)
# The prior probability of sliding runs between the first two, as a flash's width passes a share of a matte face's.
_SLIDING_IF_SHARP, _SLIDING_IF_BROAD, _HALFWAY_SHARE = 0.1, 0.9, 0.3
_ALIKE_ODDS = 0.5  # that families which slide do so as one, as the humps of a matte box do
_UNRELATED = 0.03  # the probability that a pass's timing does not follow the spin, as when its period is wrong
_UNRELATED_RATE_SIGMA = 0.2
_SLOWING_SIGMA = 0.01 / DAY_S  # relative, in a second. It bends the phase of a pass that lasts for hours.
_DIFFUSE_SCATTER = 0.35  # of the bisector's rate: how far the rate of a diffuse curve strays from pass to pass


class TimingFit(NamedTuple):
    """A row for each hypothesis on which families keep their longitude, and a column for each trial axis."""

    log_likelihoods: Array  # the hypothesis's prior included, and the rate integrated out
    log_rates: Array  # sidereal
    log_rate_variances: Array


def azimuths_of(poles: Array, path: BisectorPath) -> Array:
    """(2, nodes, n): the azimuth about each pole (3, n) at which a mirror is brightest, and a matte face.

    The first is the bisector's. The second lies midway between the Sun's and the observer's. Both start at zero.
    """
    directions = np.array([path.bisector, path.sun, path.observer])
    before = directions[:, :-1]
    after = directions[:, 1:]
    heights = (directions @ poles).astype(np.float32)
    sines = (np.cross(before, after) @ poles).astype(np.float32)
    cosines = np.sum(before * after, axis=-1, keepdims=True, dtype=np.float32) - heights[:, :-1] * heights[:, 1:]
    mirror, sun, observer = np.arctan2(sines, cosines)
    return np.tri(len(path.time_s), len(mirror), -1) @ np.array([mirror, (sun + observer) / 2])


def _normal_points(family: FlashFamily) -> Array:
    """Rows of time, phase, its standard error and its wander. The errors are raised to the family's own scatter."""
    sigma_rad = np.hypot(family.phase_sigma_rad, 0.02 * family.width_rad)
    degree = min(len(family) // 3, 5)
    smooth = np.polynomial.Chebyshev.fit(family.time_s, family.phase_rad, degree, w=1 / sigma_rad)
    z_scores = (family.phase_rad - smooth(family.time_s)) / sigma_rad
    scale = max(robust_sigma(z_scores) * np.sqrt(len(family) / (len(family) - degree - 1)), 1)
    weights = (sigma_rad * np.maximum(scale, np.abs(z_scores) / 2)) ** -2.0
    share = _WANDER_SHARE + _WANDER_PER_RAD * family.width_rad + _WANDER_OF_FAINT / family.contrast
    group = np.arange(len(family)) * min(_NORMAL_POINTS, len(family)) // len(family)
    total = np.bincount(group, weights)
    time_s, phase_rad, wander_rad = (
        np.bincount(group, weights * column) / total
        for column in (family.time_s, family.phase_rad, share * family.width_rad)
    )
    return np.array([time_s, phase_rad, total**-0.5, wander_rad])


def _sliding_probability(family: FlashFamily, path: BisectorPath) -> float:
    # A matte face is lit and in view through pi less the phase angle, so at large angles its hump is narrow too.
    matte_rad = 0.24 * (np.pi - np.interp(family.time_s, path.time_s, angle_between(path.sun, path.observer)))
    breadth = np.median(family.width_rad / matte_rad * (1 + 1 / family.contrast) / 1.5) / _HALFWAY_SHARE
    return float(_SLIDING_IF_SHARP + (_SLIDING_IF_BROAD - _SLIDING_IF_SHARP) * breadth**3 / (1 + breadth**3))


def usual_covariance(passes: Iterable[PassFlashes], arc_rad: Array) -> Array:
    """Of the phases that another pass would give at these points of its path, if its flashes are like these passes'."""
    best = [(each.families[0], each.path) for each in passes if each.families]
    sharp = [_normal_points(family) for family, path in best if _sliding_probability(family, path) < 0.5]
    if not sharp:
        return _SLIDE_RAD**2 * (matern(arc_rad, _SLIDE_LENGTH_RAD) + 1e-3 * np.eye(len(arc_rad)))
    *_, sigma_rad, wander_rad = np.median(np.hstack(sharp), axis=1)
    return wander_rad**2 * matern(arc_rad, _WANDER_LENGTH_RAD) + sigma_rad**2 * np.eye(len(arc_rad))


@dataclass(frozen=True)
class _Hypothesis:
    """Linear in the azimuths at the path's nodes, with a last entry of one for the data."""

    residuals: Array  # whitened
    rate_offset: Array  # d of the equation above
    rate_variance: float
    log_scale: float

    def log_likelihood(self, extended: Array) -> Array:
        return self.log_scale - np.sum((self.residuals @ extended) ** 2, axis=0) / 2


class _Phases:
    """The normal points of a pass's best families, and the covariances that they may have."""

    def __init__(self, flashes: PassFlashes, wander_factor: float) -> None:
        families = flashes.families[:_MOST_FAMILIES]
        path = flashes.path
        points = [_normal_points(each) for each in families]
        time_s, self._phase_rad, sigma_rad, wander_rad = np.hstack(points)
        self.sliding_probabilities = np.array([_sliding_probability(each, path) for each in families])
        self._member = np.repeat(np.eye(len(points)), [each.shape[1] for each in points], axis=0)
        self._same = self._member @ self._member.T
        self._free = np.column_stack([self._member, time_s])
        self._signal = path.interpolator(time_s)
        arc_rad = np.asarray(np.interp(time_s, path.time_s, path.arc_rad))
        bend_rad = _SLOWING_SIGMA * np.pi / flashes.period_s * time_s**2
        wander = wander_factor**2 * np.outer(wander_rad, wander_rad) * matern(arc_rad, _WANDER_LENGTH_RAD)
        self._base = (
            np.diag(sigma_rad**2)
            + np.outer(bend_rad, bend_rad)
            + wander * (_WANDER_SHARED + (1 - _WANDER_SHARED) * self._same)
        )
        self.slide = _SLIDE_RAD**2 * matern(arc_rad, _SLIDE_LENGTH_RAD)

    def covariance(self, sliding: Array) -> Array:
        slides = self._member @ sliding
        return self._base + self.slide * np.outer(slides, slides) * (1 + self._same) / 2

    def log_likelihood_of_spacing(self, covariance: Array) -> float:
        """Families that keep their longitudes keep their distances too, which can be told without an axis."""
        unknown = 100 * (self._free / np.mean(self._free**2, axis=0)) @ self._free.T
        factor = np.linalg.cholesky(covariance + self.slide + unknown)
        return float(-np.sum(np.linalg.solve(factor, self._phase_rad) ** 2) / 2 - np.log(np.diag(factor)).sum())

    def hypothesis(self, covariance: Array, log_prior: float, *, follows_azimuth: bool = True) -> _Hypothesis:
        whiten, log_determinant = whitener(covariance)
        data = whiten @ np.column_stack([self._signal * follows_azimuth, -self._phase_rad])
        basis, triangle = np.linalg.qr(whiten @ self._free)
        return _Hypothesis(
            residuals=np.linalg.qr(data - basis @ (basis.T @ data)).R,
            rate_offset=basis[:, -1] @ data / triangle[-1, -1],
            rate_variance=triangle[-1, -1] ** -2.0,
            log_scale=log_prior - log_determinant / 2 - np.log(np.abs(np.diag(triangle))).sum(),
        )


class FlashTiming:
    """One pass's flashes, made ready to be tried against many axes."""

    def __init__(self, flashes: PassFlashes, wander_factor: float) -> None:
        self._evidence = flashes
        even_s = np.linspace(-1, 1, 50) * flashes.path.time_s[-1]
        self._mean_slope = even_s / (even_s @ even_s) @ flashes.path.interpolator(even_s)
        self._some_fixed: list[_Hypothesis] = []
        self._all_sliding: list[_Hypothesis] = []
        self._unrelated: _Hypothesis | None = None
        self.reliability = 0.0  # the probability that some family keeps its longitude
        if flashes.families:
            self._choose_hypotheses(_Phases(flashes, wander_factor))

    def _choose_hypotheses(self, phases: _Phases) -> None:
        chances = phases.sliding_probabilities
        subsets = np.array(list(product((False, True), repeat=len(chances))))  # the last has them all sliding
        log_priors = np.log(np.where(subsets, chances, 1 - chances)).sum(axis=1)
        covariances = [phases.covariance(sliding) for sliding in subsets]
        scores = log_priors + [phases.log_likelihood_of_spacing(each) for each in covariances]
        kept = np.argsort(-scores[:-1], kind="stable")[:_KEPT_HYPOTHESES]
        # The subsets that are dropped hand their probability to those that are kept.
        log_priors[kept] += log_sum_exp(scores[:-1]) - log_sum_exp(scores[kept])
        sharpest = chances[~subsets[kept[0]]].min()
        log_alike = np.log(_ALIKE_ODDS * sharpest / (1 - sharpest))
        as_one = covariances[kept[0]] + phases.slide
        self._some_fixed = [phases.hypothesis(covariances[k], log_priors[k]) for k in kept]
        self._all_sliding = [
            phases.hypothesis(covariances[kept[0]], log_priors[kept[0]] + log_alike),
            phases.hypothesis(covariances[-1], log_priors[-1]),
            phases.hypothesis(as_one, log_priors[kept[0]] + log_alike),
        ]
        self._unrelated = phases.hypothesis(as_one, log_priors[kept[0]] + np.log(_UNRELATED), follows_azimuth=False)
        self.reliability = float(np.exp(log_sum_exp(scores[:-1]) - log_sum_exp(scores)) / (1 + np.exp(log_alike)))

    def fit(self, azimuths: Array, repeats: Array, diffuse_share: Array) -> TimingFit:
        """For the `azimuths_of` each trial axis, and how often the fold repeats in its turn.

        `diffuse_share` is how much of the azimuth's change the phase of a curve without sharp flashes follows.
        """
        flashes = self._evidence
        ones = np.ones(len(repeats))
        fold_rate = 2 * np.pi / flashes.period_s
        mirror_rate, matte_rate = self._mean_slope @ azimuths * repeats
        extended, of_matte = (np.vstack([each * repeats, ones]) for each in azimuths)
        if self._unrelated:
            diffuse = log_sum_exp([each.log_likelihood(of_matte) for each in self._all_sliding], axis=0)
            unrelated = self._unrelated.log_likelihood(extended)
        else:
            diffuse = np.log(1 - _UNRELATED) * ones
            unrelated = np.log(_UNRELATED) * ones
        sweep_rate = repeats * flashes.path.arc_rad[-1] / np.ptp(flashes.path.time_s)
        diffuse_sigma = np.hypot(_DIFFUSE_SCATTER * sweep_rate, (mirror_rate - matte_rate) / 2) / fold_rate
        rows = [
            *(
                (each.log_likelihood(extended), each.rate_offset @ extended, each.rate_variance / fold_rate**2 * ones)
                for each in self._some_fixed
            ),
            (
                diffuse,
                diffuse_share * (mirror_rate + matte_rate) / 2,
                diffuse_sigma**2 + (flashes.period_sigma_s / flashes.period_s) ** 2,
            ),
            (unrelated, 0 * ones, _UNRELATED_RATE_SIGMA**2 * ones),
        ]
        log_likelihoods, offsets, variances = np.swapaxes(rows, 0, 1)
        rates = np.maximum(fold_rate + offsets, 0.1 * fold_rate) / repeats
        return TimingFit(log_likelihoods, np.log(rates), variances)
