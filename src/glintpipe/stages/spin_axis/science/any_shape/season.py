"""The spin of one season: a run of passes that one history of the axis holds for."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from glintpipe.data.arrays import Array, angle_between, unit
from glintpipe.data.passes import Pass, direction_sigma_rad
from glintpipe.data.timescales import DAY_US
from glintpipe.errors import InsufficientData
from glintpipe.inference import robust
from glintpipe.inference.sky import Region
from glintpipe.model.precession import OrbitPlane
from glintpipe.stages.flashes.science.result import PassEvidence
from glintpipe.stages.spin_axis.science.any_shape.convex.curves import Curves, curves_of
from glintpipe.stages.spin_axis.science.any_shape.convex.fit import Fit
from glintpipe.stages.spin_axis.science.any_shape.convex.likelihood import USELESS_SIGMA_RAD, ConvexLikelihood
from glintpipe.stages.spin_axis.science.any_shape.convex.ranking import counts_differently
from glintpipe.stages.spin_axis.science.any_shape.convex.rates import from_range
from glintpipe.stages.spin_axis.science.any_shape.convex.search import Progress, scanned_search, timed_search
from glintpipe.stages.spin_axis.science.any_shape.dynamics import Dynamics, Paths
from glintpipe.stages.spin_axis.science.any_shape.evidence.combined import KINDS, ShapeFreeLikelihood
from glintpipe.stages.spin_axis.science.any_shape.harmonics import Turn, possible_turns
from glintpipe.stages.spin_axis.science.any_shape.posterior import Sampler, Samples
from glintpipe.stages.spin_axis.science.any_shape.result import AxisEstimate, SpinPosterior
from glintpipe.stages.spin_axis.science.candidate import Candidate
from glintpipe.stages.spin_axis.settings import SpinAxis

CONVEX = "convex model"
_LEAST_SIGMA_RAD = np.radians(0.7)  # of the whole error: what the averaged dynamics and the flashes' bias may add
_MOST_CONVEX_PASSES = 12  # more cost time, and leave the model's own error as it is
_FAVOURED_STARTS, _STARTS_APART_RAD, _UNCOVERED = 8, np.radians(15), 0.1
_FEW_TURNS = 3.0  # in a pass: fewer cannot be timed
_REVERSED_RAD, _OTHER_MULTIPLE = np.radians(25), 0.2  # the second is in the logarithm of the period
_CLEAR_SIGMAS, _VAGUEST_FOR_SHAPE_RAD = 3.0, np.radians(5)
_LEAST_EXPLAINED = 0.5  # of the light's variance: a convex model fitted to noise explains a tenth or two


@dataclass(frozen=True)
class NightlyAxis:
    night: str
    tai_us: int  # the middle of its passes
    axis: AxisEstimate
    period_s: float
    period_sigma_s: float
    orbit_normal: Array | None


@dataclass(frozen=True, eq=False)
class Season:
    passes: list[Pass]
    posterior: SpinPosterior
    other_causes: dict[str, float]  # of the flashes, with their probabilities
    convex_fit: Fit | None  # the best, with every sample of its passes; None if it says nothing of the axis
    convex_passes: list[Pass]
    _sampler: Sampler
    _likelihood: ShapeFreeLikelihood
    _convex_alone: Samples | None

    @property
    def evidence(self) -> dict[int, PassEvidence]:
        """By the pass's place."""
        return self._likelihood.evidence

    @cached_property
    def is_ambiguous(self) -> bool:
        return not self.posterior.region.is_one_spot(self.posterior.peaks[0])

    @cached_property
    def candidates(self) -> list[Candidate]:
        """One for each peak."""
        best = self.posterior.peaks[0]
        found = []
        for peak in self.posterior.peaks:
            ratio = self.posterior.turn_s(peak) / self.posterior.turn_s(best)
            notes = ["near rank 1, in the other sense"] * bool(peak.direction @ best.direction < -np.cos(_REVERSED_RAD))
            if ratio != 1:
                is_multiple = abs(np.log(ratio)) > _OTHER_MULTIPLE
                notes.append(
                    f"at {ratio:.2g} times the period of rank 1"
                    if is_multiple
                    else "another count of turns between the passes"
                )
            found.append(
                Candidate(
                    peak.direction, peak.covariance, 2 * np.log(best.probability / peak.probability), "; ".join(notes)
                )
            )
        return found

    @cached_property
    def nights(self) -> list[NightlyAxis]:
        posterior = self.posterior
        orbit = posterior.dynamics.orbit
        names, which = np.unique([one.night for one in self.passes], return_inverse=True)
        days = np.bincount(which, posterior.dynamics.days) / np.bincount(which)
        found = []
        for name, day, axis in zip(names.tolist(), days, posterior.axes_at(days), strict=True):
            normal = orbit.normal_at(day) if orbit else None
            found.append(NightlyAxis(name, posterior.tai_at(day), axis.estimate, *posterior.period_at(day), normal))
        return found

    @property
    def is_moving(self) -> bool:
        first, last = self.nights[0].axis, self.nights[-1].axis
        moved_deg = np.degrees(angle_between(first.direction, last.direction))
        return bool(moved_deg > _CLEAR_SIGMAS * max(first.sigma_deg, last.sigma_deg))

    def trusted_convex_fit(self) -> Fit:
        """A convex body means something only about the right axis."""
        best = self.posterior.peaks[0]
        if self.convex_fit is None or best.sigma_rad > _VAGUEST_FOR_SHAPE_RAD:
            raise InsufficientData("the passes show too few sides of the body to give its shape")
        if (
            angle_between(self.convex_fit.spin.fitted_path.poles[:, 0], best.direction)
            > _CLEAR_SIGMAS * _VAGUEST_FOR_SHAPE_RAD
        ):
            raise InsufficientData("the best convex model has another axis than the rest of the evidence")
        return self.convex_fit

    @cached_property
    def by_evidence(self) -> dict[str, tuple[int, Region]]:
        """For each kind of evidence that the season has: on how many passes, and the region that it gives alone."""
        counts = {kind: count for kind in KINDS if (count := self._likelihood.passes_with(kind))}
        found = {
            kind: (count, self._sampler.shape_free(self._likelihood, [kind], 500)) for kind, count in counts.items()
        }
        found |= {CONVEX: (len(self.convex_passes), self._convex_alone)} if self._convex_alone else {}
        return {
            kind: (count, Region(each.paths.poles.T, each.weights, self.posterior.blur_rad))
            for kind, (count, each) in found.items()
        }


def scans(passes: list[Pass], evidence: dict[int, PassEvidence], period_s: tuple[float, float] | None) -> bool:
    """Whether the passes are too short to time the turns in, so that a range of periods must be scanned."""
    if period_s is None or len(passes) == 1:
        return False
    most, fewest = np.median([one.time_s[-1] for one in passes]) / np.array(period_s)
    return bool(fewest < _FEW_TURNS and (most < _FEW_TURNS or 2 * len(evidence) < len(passes)))


def _favoured(samples: Samples) -> Paths:
    """A few paths that stand apart, from the densest on, until they cover most of the probability."""
    region = Region(samples.paths.poles.T, samples.weights, _LEAST_SIGMA_RAD)
    chosen = list[int]()
    left = np.ones(len(samples.weights), bool)
    while len(chosen) < _FAVOURED_STARTS and samples.weights[left].sum() > _UNCOVERED:
        chosen.append(row := int(np.where(left, region.densities, 0).argmax()))
        near = region.directions @ region.directions[row] > np.cos(_STARTS_APART_RAD)
        left &= ~near | (samples.paths.period_s != samples.paths.period_s[row])
    return samples.paths.take(chosen)


def _require_spin(fit: Fit) -> None:
    """Where no pass has a period of its own, the convex model is the only sign that the object spins."""
    variation = robust.scatter(fit.curves.variation(2 * np.pi / fit.spin.rate_rad_s))
    left = (robust.scatter(fit.residuals * fit.curves.data.relative_error) / variation) ** 2
    if not left <= 1 - _LEAST_EXPLAINED:
        raise InsufficientData(f"no spin shows in the light: the best fit leaves {min(left, 1):.0%} of its variance")


def _turns(
    days: Array, evidence: dict[int, PassEvidence], curves: Curves, range_s: tuple[float, float] | None
) -> tuple[list[Turn], float]:
    if evidence:
        periods_s = np.array([each.period_s for each in evidence.values()])
        features = np.array([max(each.maxima, len(each.families)) for each in evidence.values()])
        if (found := possible_turns(days[list(evidence)], periods_s, features, range_s))[0]:
            return found
    if range_s is None:
        raise InsufficientData("no pass has a period: if you know one roughly, give a range as `period_s`")
    evidence.clear()
    return possible_turns(np.zeros(1), np.array([2 * np.pi / from_range(curves, range_s)]), np.array([2]), range_s)


def _counted_turns(fits: list[Fit]) -> tuple[list[Fit], list[Turn]]:
    """Each count of turns between the passes becomes a length of the turn of its own."""
    firsts = [next(other for other in fits if not counts_differently(fit, other)) for fit in fits]
    periods_s = [2 * np.pi / each.spin.rate_rad_s for each in firsts]
    paths = [
        replace(fit.spin.path, period_s=np.array([period_s])) for fit, period_s in zip(fits, periods_s, strict=True)
    ]
    turns = [Turn(period_s, np.zeros(0), 1 / len(set(periods_s))) for period_s in dict.fromkeys(periods_s)]
    return [replace(fit, spin=replace(fit.spin, path=path)) for fit, path in zip(fits, paths, strict=True)], turns


def fit_season(
    passes: list[Pass],
    evidence: dict[int, PassEvidence],
    settings: SpinAxis,
    sun_mag: float,
    seed: int,
    progress: Progress,
) -> Season:
    """The passes must be in order of time. `evidence` is by their places."""
    middles = np.array([one.tai_at(one.time_s[-1] / 2) for one in passes])
    epoch = int(middles[[0, -1]].sum() // 2)
    rng = np.random.default_rng(seed)
    days = (middles - epoch) / DAY_US
    is_asteroid = settings.surface == "lommel-seeliger"
    unlikely = unit(passes[len(passes) // 2].geometry.bisector.mean(axis=0))
    dynamics = Dynamics(days, float(np.ptp(days)), None, 0.0, moves=False)
    evidence = dict(evidence)
    if settings.period_s and scans(passes, evidence, settings.period_s):
        chosen = np.arange(len(passes))
        curves = curves_of(passes, settings.offsets, sun_mag)
        fits, turns = _counted_turns(scanned_search(curves, dynamics, settings.period_s, is_asteroid, progress))
        sampler = Sampler(dynamics, turns, unlikely, rng)
        likelihood = ShapeFreeLikelihood({}, dynamics, turns)
        shape_free = sampler.shape_free(likelihood)
    else:
        chosen = np.unique(np.rint(np.linspace(0, len(passes) - 1, _MOST_CONVEX_PASSES)).astype(int))
        curves = curves_of([passes[k] for k in chosen], settings.offsets, sun_mag)
        turns, slowing = _turns(days, evidence, curves, settings.period_s)
        if not is_asteroid:
            dynamics = replace(dynamics, orbit=OrbitPlane.of(passes, epoch), slowing_per_day=slowing, moves=True)
        progress("weighing the flashes and the periods over the whole sky")
        sampler = Sampler(dynamics, turns, unlikely, rng)
        likelihood = ShapeFreeLikelihood(evidence, dynamics, turns)
        shape_free = sampler.shape_free(likelihood)
        fits = timed_search(
            curves, replace(dynamics, days=days[chosen]), turns, _favoured(shape_free), is_asteroid, progress
        )
    convex = ConvexLikelihood(fits, curves)
    samples = shape_free
    convex_alone = None
    without_convex = 1.0
    if not likelihood.evidence:
        _require_spin(convex.best_fit)
        samples = shape_free = replace(shape_free, log_rates=convex.log_rates(shape_free.paths, days, rng))
    if convex.sigma_rad < USELESS_SIGMA_RAD or is_asteroid:
        progress("combining the evidence")
        samples, convex_alone, without_convex = sampler.with_convex(convex, likelihood, shape_free)
    # Another cause of the flashes would seldom give the convex model a sharp fit. But the two share their photons.
    odds = {
        cause: each * np.sqrt(without_convex)
        for cause, each in sampler.odds_against_a_spin(likelihood, shape_free).items()
    }
    samples = Samples.mixed([samples, sampler.anywhere(samples)], [0, np.log(sum(odds.values()) + 1e-30)], rng)
    blur_rad = float(np.hypot(_LEAST_SIGMA_RAD, direction_sigma_rad(passes)) / np.sqrt(2))
    return Season(
        passes=passes,
        posterior=SpinPosterior(epoch, dynamics, samples.paths, samples.log_rates, samples.weights, blur_rad),
        other_causes={cause: each / (1 + sum(odds.values())) for cause, each in odds.items()},
        convex_fit=convex.best_fit if convex_alone else None,
        convex_passes=[passes[k] for k in chosen],
        _sampler=sampler,
        _likelihood=likelihood,
        _convex_alone=convex_alone,
    )
