"""All the evidence of a season that needs no shape, as one likelihood."""

from collections.abc import Callable, Collection
from copy import copy
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.special import ndtr

from glintpipe.data.arrays import Array, evenly_chosen, rows_by
from glintpipe.inference.gaussian import log_sum_exp
from glintpipe.inference.spin_down import DECAY_LOG_SIGMA, DECAY_PER_DAY, WANDER_LOG_SIGMA, WANDER_SHARE
from glintpipe.stages.flashes.science.result import BisectorPath, PassFlashes
from glintpipe.stages.spin_axis.science.any_shape.dynamics import SeasonDynamics
from glintpipe.stages.spin_axis.science.any_shape.evidence.latitude import PeakLatitudes
from glintpipe.stages.spin_axis.science.any_shape.evidence.periods import fit_rates
from glintpipe.stages.spin_axis.science.any_shape.evidence.timing import FlashTiming, TimingFit, azimuths_of
from glintpipe.stages.spin_axis.science.any_shape.harmonics import CandidatePeriod

TIMING, LATITUDE, PERIODS = KINDS = ("flash timing", "latitude", "periods")
# Of a season, evenly spread. A body's flashes err alike on all passes, so more would shrink the region about a bias.
_MOST_TIMED_PASSES = 20
# The phase of a diffuse curve follows only a share of the azimuth, and the same share on every pass.
_DIFFUSE_SHARE, _DIFFUSE_SIGMA = 0.85, 0.25
# A smooth body's flashes wander less than the usual, and a cluttered one's more. The factors, and their probabilities:
_FLASH_WANDER = {0.4: 0.25, 1.0: 0.55, 2.5: 0.2}
# Most spins keep their rate from pass to pass to this relative scatter, and one in ten does not. By quantile:
_RATE_SCATTER = {0.85: 2e-6, 0.9: 3e-5, 1.0: 1e-2}


@dataclass(frozen=True)
class Nuisances:
    decay_sigma_per_day: Array
    decay_wander_per_day: Array
    diffuse_share: Array
    flash_wander: Array
    rate_scatter: Array

    COUNT = 5

    @classmethod
    def from_normals(cls, normals: Array) -> "Nuisances":
        decay = DECAY_PER_DAY * np.exp(DECAY_LOG_SIGMA * normals[0])
        level = np.searchsorted(np.cumsum(list(_FLASH_WANDER.values()))[:-1], ndtr(normals[3]))
        return cls(
            decay_sigma_per_day=decay,
            decay_wander_per_day=decay * WANDER_SHARE * np.exp(WANDER_LOG_SIGMA * normals[1]),
            diffuse_share=_DIFFUSE_SHARE + _DIFFUSE_SIGMA * normals[2],
            flash_wander=np.array(list(_FLASH_WANDER))[level],
            rate_scatter=np.exp(np.interp(ndtr(normals[4]), list(_RATE_SCATTER), np.log(list(_RATE_SCATTER.values())))),
        )


class ShapeFreeLikelihood:
    def __init__(
        self, flashes: dict[int, PassFlashes], dynamics: SeasonDynamics, candidates: list[CandidatePeriod]
    ) -> None:
        """`flashes` is by the pass's place in the season. Each candidate's `repeats` follows that order."""
        self.flashes = dict(evenly_chosen(list(flashes.items()), _MOST_TIMED_PASSES))
        self._dynamics = dynamics
        self._periods_s = np.array([candidate.period_s for candidate in candidates])
        self._repeats = {k: np.array([each.repeats[place] for each in candidates]) for place, k in enumerate(flashes)}
        self._timing = cache(lambda k, wander_factor: FlashTiming(flashes[k], wander_factor))
        self._peaks = self._peaks_by_candidate()

    def _peaks_by_candidate(self) -> list[PeakLatitudes]:
        return [
            PeakLatitudes([(k, each, self._repeats[k][candidate]) for k, each in self.flashes.items()])
            for candidate in range(len(self._periods_s))
        ]

    def with_bisector_paths(self, change: Callable[[BisectorPath], BisectorPath]) -> "ShapeFreeLikelihood":
        """The same flashes, under other directions."""
        moved = copy(self)
        moved.flashes = {k: replace(each, path=change(each.path)) for k, each in self.flashes.items()}
        moved._peaks = moved._peaks_by_candidate()
        return moved

    def passes_with(self, kind: str) -> int:
        if kind == TIMING:
            return sum(bool(each.families) for each in self.flashes.values())
        if kind == LATITUDE:
            return len(self._peaks[0].passes)
        return len(self.flashes) if len(self.flashes) > 1 else 0

    def _of_latitude(self, poles: Array, candidates: Array) -> Array:
        heights = {k: each.path.bisector @ poles[k] for k, each in self.flashes.items()}
        total = np.zeros(len(candidates))
        for candidate in np.unique(candidates):
            own = candidates == candidate
            own_heights = {k: each[:, own] for k, each in heights.items()}
            total[own] = self._peaks[candidate].log_likelihood(poles[..., own], own_heights)
        return total

    def _timing_fits(self, poles: Array, candidates: Array, nuisances: Nuisances) -> dict[int, TimingFit]:
        """By pass, those that keep the best time first."""
        groups = rows_by(nuisances.flash_wander)
        fits = {}
        back = np.argsort(np.concatenate(list(groups.values())))
        for k, flashes in self.flashes.items():
            azimuths = azimuths_of(poles[k], flashes.path)
            repeats = self._repeats[k][candidates]
            parts = [
                self._timing(k, factor).fit(azimuths[..., rows], repeats[rows], nuisances.diffuse_share[rows])
                for factor, rows in groups.items()
            ]
            fits[k] = TimingFit(*(np.hstack(each)[:, back] for each in zip(*parts, strict=True)))
        return dict(sorted(fits.items(), key=lambda pair: -self._timing(pair[0], 1.0).reliability))

    def __call__(
        self,
        poles: Array,
        candidates: Array,
        nuisances: Nuisances,
        rng: np.random.Generator,
        kinds: Collection[str] = KINDS,
    ) -> tuple[Array, Array]:
        """The log likelihood of each path (passes, 3, n), and a draw (passes, n) of its log rates."""
        total = np.zeros(len(candidates))
        log_rates = np.zeros((len(poles), len(candidates)))
        if LATITUDE in kinds:
            total += self._of_latitude(poles, candidates)
        fits = self._timing_fits(poles, candidates, nuisances) if TIMING in kinds or PERIODS in kinds else {}
        of_timing = sum(log_sum_exp(fit.log_likelihoods, axis=0) for fit in fits.values())
        if TIMING in kinds:
            total += of_timing
        if PERIODS in kinds:
            log_guesses = np.log(2 * np.pi / self._periods_s)[candidates]
            priors = nuisances.decay_sigma_per_day, nuisances.decay_wander_per_day, nuisances.rate_scatter
            of_both, log_rates = fit_rates(self._dynamics, fits, log_guesses, *priors, rng)
            total += of_both - of_timing
        return total, log_rates
