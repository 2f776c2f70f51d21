"""The posterior of a season's spin: its prior, and the sampling of each kind of evidence under it."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from scipy.special import ndtr

from glintpipe.data.arrays import Array, robust_sigma, unit
from glintpipe.data.passes import Pass
from glintpipe.inference.gaussian import log_sum_exp
from glintpipe.inference.importance import normalised, resample, sample_posterior
from glintpipe.inference.sky import Region, on_sphere
from glintpipe.stages.flashes.science.result import BisectorPath
from glintpipe.stages.spin_axis.science.any_shape.convex.likelihood import ConvexLikelihood
from glintpipe.stages.spin_axis.science.any_shape.dynamics import (
    DRIFT_LOG_SIGMA,
    ELLIPTICITY,
    ELLIPTICITY_SIGMA,
    PoleHistories,
    SeasonDynamics,
)
from glintpipe.stages.spin_axis.science.any_shape.evidence.combined import (
    KINDS,
    PERIODS,
    TIMING,
    Nuisances,
    ShapeFreeLikelihood,
)
from glintpipe.stages.spin_axis.science.any_shape.harmonics import CandidatePeriod

_KEPT_SAMPLES, _WANTED = 2500, 700  # the second counts effective ones
_CONVEX_MISLEADS = 0.15  # the probability of that for one pass. It falls as the square of their number.
_FLASHES_MISLEAD = 0.01  # the same for the flashes, whose timing misled grossly on 1 of 89 simulated bodies
# Flashes may have another cause than the spin of a free body. The satellite may be controlled, with an antenna that
# turns about the vertical. Or the flashes may ignore the view, because the site, the time or the orbit is wrong.
TURNING_PART, NO_GEOMETRY = "turning part", "no geometry"
_PRIOR_ODDS, _OFF_VERTICAL_RAD = {TURNING_PART: 0.02, NO_GEOMETRY: 0.01}, np.radians(2)
# The standard normal unknowns, in order: the axis, the turn, the ellipticity, the drift's size, nuisances, drifts.
_AXIS, _TURN, _ELLIPTICITY, _DRIFT_SCALE = slice(2), 2, 3, 4
_NUISANCES, _DRIFTS = slice(5, 5 + Nuisances.COUNT), slice(5 + Nuisances.COUNT, None)
# The weight of each unknown when samples are clustered into the proposal's components.
_METRIC = (1, 1, 0.3, 0.2, 0.2, 0.1, 0.1, 0, 0.1, 0.1)


@dataclass(frozen=True)
class SpinSamples:
    paths: PoleHistories
    log_rates: Array  # (passes, n)
    weights: Array  # they sum to one
    log_evidence: float
    normals: Array  # the sampler's own unknowns, from which another run can start

    def region(self, blur_rad: float) -> Region:
        return Region(self.paths.poles.T, self.weights, blur_rad)

    @classmethod
    def mixed(cls, parts: Sequence[Self], log_shares: Sequence[float], rng: np.random.Generator) -> Self:
        shares = normalised(np.array(log_shares))
        weights = np.concatenate([share * part.weights for share, part in zip(shares, parts, strict=True)])
        rows, weights = _thinned(weights, rng)
        paths = PoleHistories.joined([part.paths for part in parts])
        log_rates = np.hstack([part.log_rates for part in parts])
        return cls(
            paths.take(rows), log_rates[:, rows], weights, np.nan, np.vstack([part.normals for part in parts])[rows]
        )


def _thinned(weights: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    rows, counts = np.unique(resample(weights, _KEPT_SAMPLES, rng), return_counts=True)
    return rows, counts / counts.sum()


@dataclass(frozen=True)
class Trials:
    paths: PoleHistories
    candidates: Array  # the place of each in the list of candidate periods
    nuisances: Nuisances


@dataclass(frozen=True)
class Sampler:
    dynamics: SeasonDynamics
    candidates: list[CandidatePeriod]
    projection_antipode: Array  # a direction where the axis can hardly be: the sampler is least efficient there
    rng: np.random.Generator

    @classmethod
    def of(
        cls, passes: list[Pass], dynamics: SeasonDynamics, candidates: list[CandidatePeriod], rng: np.random.Generator
    ) -> Self:
        return cls(dynamics, candidates, unit(passes[len(passes) // 2].geometry.bisector.mean(axis=0)), rng)

    def _trials(self, normals: Array) -> Trials:
        candidates = np.searchsorted(
            np.cumsum([candidate.probability for candidate in self.candidates])[:-1], ndtr(normals[_TURN])
        )
        scale = self.dynamics.usual_drift(self.candidates[0].period_s) * np.exp(DRIFT_LOG_SIGMA * normals[_DRIFT_SCALE])
        root = np.linalg.cholesky(self.dynamics.knot_correlation)
        paths = PoleHistories(
            poles=on_sphere(normals[_AXIS], self.projection_antipode),
            ellipticity=ELLIPTICITY + ELLIPTICITY_SIGMA * normals[_ELLIPTICITY],
            drifts=np.tensordot(root, normals[_DRIFTS].reshape(len(root), 3, len(candidates)), 1) * scale,
            drift_scale=scale,
            period_s=np.array([candidate.period_s for candidate in self.candidates])[candidates],
        )
        return Trials(paths, candidates, Nuisances.from_normals(normals[_NUISANCES]))

    def run(
        self,
        likelihood: Callable[[Trials], tuple[Array, Array]],
        wanted: int = _WANTED,
        near: Sequence[SpinSamples] = (),
    ) -> SpinSamples:
        """`likelihood` also draws the log rates. The result is thought to lie `near` one of some other posteriors."""

        def of_rows(normals: Array) -> tuple[Array, Array]:
            log_likelihoods, log_rates = likelihood(self._trials(normals.T))
            return log_likelihoods, log_rates.T

        metric = np.append(_METRIC, np.zeros(3 * len(self.dynamics.knots)))
        posterior = sample_posterior(
            of_rows, metric, self.rng, wanted=wanted, starts=[(each.normals, each.weights) for each in near]
        )
        rows, weights = _thinned(posterior.weights, self.rng)
        normals = posterior.unknowns[rows]
        return SpinSamples(
            self._trials(normals.T).paths, posterior.derived[rows].T, weights, posterior.log_evidence, normals
        )

    def _shape_free(
        self, likelihood: ShapeFreeLikelihood, trials: Trials, kinds: Collection[str] = KINDS
    ) -> tuple[Array, Array]:
        poles = self.dynamics.poles_at(trials.paths, self.dynamics.days)
        return likelihood(poles, trials.candidates, trials.nuisances, self.rng, kinds)

    def shape_free(
        self, likelihood: ShapeFreeLikelihood, kinds: Collection[str] = KINDS, wanted: int = _WANTED
    ) -> SpinSamples:
        return self.run(lambda trials: self._shape_free(likelihood, trials, kinds), wanted)

    def odds_against_a_spin(self, likelihood: ShapeFreeLikelihood, spinner: SpinSamples) -> dict[str, float]:
        """The posterior odds of each other cause of the flashes, against the spin of a free body."""
        if not likelihood.flashes:
            return {}

        def about_the_vertical(
            trials: Trials, moved: ShapeFreeLikelihood, kinds: Collection[str]
        ) -> tuple[Array, Array]:
            x, y, z = trials.paths.poles
            poles = unit(np.column_stack([2 * _OFF_VERTICAL_RAD * x, 2 * _OFF_VERTICAL_RAD * y, np.sign(z)])).T
            on_each_pass = np.broadcast_to(poles, (len(self.dynamics.days), *poles.shape))
            return moved(on_each_pass, trials.candidates, trials.nuisances, self.rng, kinds)

        # Where the view stands still, any axis will do.
        causes = {NO_GEOMETRY: (likelihood.with_bisector_paths(BisectorPath.standing_still), [TIMING, PERIODS])}
        if all(each.path.orbital_frames is not None for each in likelihood.flashes.values()):
            causes[TURNING_PART] = likelihood.with_bisector_paths(BisectorPath.in_orbital_frame), list(KINDS)
        log_evidences = {
            cause: self.run(partial(about_the_vertical, moved=moved, kinds=kinds), wanted=10).log_evidence
            for cause, (moved, kinds) in causes.items()
        }
        return {
            cause: _PRIOR_ODDS[cause] * float(np.exp(min(each - spinner.log_evidence, 50)))
            for cause, each in log_evidences.items()
        }

    def anywhere(self, like: SpinSamples) -> SpinSamples:
        """With axes all over the sky."""
        count = _KEPT_SAMPLES
        rows = resample(like.weights, count, self.rng)
        poles = unit(self.rng.normal(size=(count, 3))).T
        paths = replace(like.paths.take(rows), poles=poles)
        return SpinSamples(paths, like.log_rates[:, rows], np.full(count, 1 / count), 0.0, like.normals[rows])

    def with_convex(
        self, convex: ConvexLikelihood, likelihood: ShapeFreeLikelihood, shape_free: SpinSamples
    ) -> tuple[SpinSamples, SpinSamples, float]:
        """The posterior from all the evidence, that from the convex model alone, and the chance that it is useless.

        The two share their photons. So agreement with the shape-free evidence does not make the convex model any more
        credible. Where they disagree, either may be the one that misleads.
        """

        def of_convex(factor: int, trials: Trials) -> tuple[Array, Array]:
            return convex.log_peaks(trials.paths)[factor], np.zeros((len(self.dynamics.days), len(trials.candidates)))

        alone = list[SpinSamples]()
        for factor in reversed(range(len(convex.probabilities))):
            alone.insert(0, self.run(partial(of_convex, factor), wanted=300, near=alone))
        log_weights = np.log(convex.probabilities) - np.logaddexp(
            [each.log_evidence for each in alone], convex.log_floors
        )
        log_floor = float(log_sum_exp(log_weights + convex.log_floors))

        def both(trials: Trials) -> tuple[Array, Array]:
            log_likelihoods, log_rates = self._shape_free(likelihood, trials)
            of_peaks = log_sum_exp(log_weights[:, None] + convex.log_peaks(trials.paths), axis=0)
            return log_likelihoods + of_peaks, log_rates

        joint = self.run(both, near=[*alone, shape_free])
        own_rates = convex.log_rates(joint.paths, self.dynamics.days, self.rng)
        scatters = [
            robust_sigma((each + np.log(joint.paths.period_s)).mean(axis=0)) for each in (own_rates, joint.log_rates)
        ]
        joint = replace(joint, log_rates=own_rates) if scatters[0] < scatters[1] else joint
        log_peaks = joint.log_evidence - shape_free.log_evidence
        log_excess = max(np.logaddexp(log_peaks, log_floor), 0)
        log_misleads = np.log(_CONVEX_MISLEADS / convex.best_fit.curves.passes**2)
        log_shares_of_peaks = log_weights + [each.log_evidence for each in alone]
        peaks = SpinSamples.mixed(alone, list(log_shares_of_peaks), self.rng)
        peaks = replace(peaks, log_rates=convex.log_rates(peaks.paths, self.dynamics.days, self.rng))
        log_of_peaks = float(log_sum_exp(log_shares_of_peaks))
        log_shares = [
            log_peaks - log_excess,
            np.logaddexp(log_floor - log_excess, log_misleads),
            log_of_peaks + np.log(_FLASHES_MISLEAD),
        ]
        return (
            SpinSamples.mixed([joint, shape_free, peaks], log_shares, self.rng),
            SpinSamples.mixed([peaks, self.anywhere(peaks)], [log_of_peaks, log_floor], self.rng),
            float(normalised(np.array(log_shares))[1]),
        )
