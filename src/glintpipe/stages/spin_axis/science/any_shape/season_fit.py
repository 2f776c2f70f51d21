"""Combine the evidence of one season into the posterior of its spin."""

from dataclasses import replace

import numpy as np

from glintpipe.data.arrays import Array, even_indices
from glintpipe.data.passes import Pass, direction_sigma_rad
from glintpipe.data.timescales import DAY_US
from glintpipe.errors import InsufficientData
from glintpipe.inference import robust
from glintpipe.inference.ranking import distinct
from glintpipe.model.precession import OrbitPlane
from glintpipe.settings.sun import SunMag
from glintpipe.stages.flashes.science.result import PassFlashes
from glintpipe.stages.spin_axis.science.any_shape.convex.curves import Curves, curves_of
from glintpipe.stages.spin_axis.science.any_shape.convex.fit import ConvexFit
from glintpipe.stages.spin_axis.science.any_shape.convex.likelihood import USELESS_SIGMA_RAD, ConvexLikelihood
from glintpipe.stages.spin_axis.science.any_shape.convex.ranking import same_turn
from glintpipe.stages.spin_axis.science.any_shape.convex.search import Progress, scanned_search, timed_search
from glintpipe.stages.spin_axis.science.any_shape.convex.starts import one_start, rate_in_range
from glintpipe.stages.spin_axis.science.any_shape.dynamics import PoleHistories, SeasonDynamics
from glintpipe.stages.spin_axis.science.any_shape.evidence.combined import ShapeFreeLikelihood
from glintpipe.stages.spin_axis.science.any_shape.harmonics import CandidatePeriod, candidate_periods
from glintpipe.stages.spin_axis.science.any_shape.posterior import Sampler, SpinSamples
from glintpipe.stages.spin_axis.science.any_shape.result import SpinPosterior
from glintpipe.stages.spin_axis.science.any_shape.season import Season
from glintpipe.stages.spin_axis.science.candidate import LEAST_EXPLAINED
from glintpipe.stages.spin_axis.settings import SpinAxis

_LEAST_SIGMA_RAD = np.radians(0.7)  # of the whole error: what the averaged dynamics and the flashes' bias may add
_MOST_CONVEX_PASSES = 12  # more cost time, and leave the model's own error as it is
_LIKELY_STARTS = 8  # of the convex model
_FEW_TURNS = 3.0  # in a pass: fewer cannot be timed


def scans(passes: list[Pass], flashes: dict[int, PassFlashes], period_s: tuple[float, float] | None) -> bool:
    """Whether the passes are too short to time the turns in, so that a range of periods must be scanned."""
    if period_s is None or len(passes) == 1:
        return False
    most, fewest = np.median([one.time_s[-1] for one in passes]) / np.array(period_s)
    return bool(fewest < _FEW_TURNS and (most < _FEW_TURNS or 2 * len(flashes) < len(passes)))


def _likely_paths(samples: SpinSamples) -> PoleHistories:
    """A few paths that stand apart within the credible region, from the densest on."""
    region = samples.region(_LEAST_SIGMA_RAD)
    rows = np.argsort(-region.densities, kind="stable")[: np.sum(region.densities >= region.level())]
    poles = region.directions
    periods_s = samples.paths.period_s
    chosen = distinct(rows, lambda a, b: periods_s[a] == periods_s[b] and one_start(poles[a], poles[b]), _LIKELY_STARTS)
    return samples.paths.take(chosen)


def _require_spin(fit: ConvexFit) -> None:
    """Where no pass has a period of its own, the convex model is the only sign that the object spins."""
    variation = robust.scatter(fit.curves.variation(2 * np.pi / fit.spin.speed_rad_s))
    left = (robust.scatter(fit.residuals * fit.curves.data.relative_error) / variation) ** 2
    if not left <= 1 - LEAST_EXPLAINED:
        raise InsufficientData(f"no spin shows in the light: the best fit leaves {min(left, 1):.0%} of its variance")


def _from_passes(
    days: Array, flashes: dict[int, PassFlashes], range_s: tuple[float, float] | None
) -> tuple[list[CandidatePeriod], float]:
    """As `candidate_periods`. The list is empty if no pass has a period, or if the range excludes them."""
    if not flashes:
        return [], 0.0
    periods_s = np.array([each.period_s for each in flashes.values()])
    features = np.array([max(each.maxima, len(each.families)) for each in flashes.values()])
    return candidate_periods(days[list(flashes)], periods_s, features, range_s)


def _from_range(curves: Curves, range_s: tuple[float, float] | None) -> list[CandidatePeriod]:
    if range_s is None:
        raise InsufficientData("no pass has a period: if you know one roughly, give a range as `period_s`")
    period_s = 2 * np.pi / rate_in_range(curves, range_s)
    return candidate_periods(np.zeros(1), np.array([period_s]), np.array([2]), range_s)[0]


def _counted_turns(fits: list[ConvexFit]) -> tuple[list[ConvexFit], list[CandidatePeriod]]:
    """Each count of turns between the passes becomes a length of the turn of its own."""
    firsts = [next(other for other in fits if same_turn(fit, other)) for fit in fits]
    periods_s = [2 * np.pi / each.spin.speed_rad_s for each in firsts]
    paths = [
        replace(fit.spin.path, period_s=np.array([period_s])) for fit, period_s in zip(fits, periods_s, strict=True)
    ]
    candidates = [
        CandidatePeriod(period_s, np.zeros(0), 1 / len(set(periods_s))) for period_s in dict.fromkeys(periods_s)
    ]
    return [replace(fit, spin=replace(fit.spin, path=path)) for fit, path in zip(fits, paths, strict=True)], candidates


def fit_season(
    passes: list[Pass],
    flashes: dict[int, PassFlashes],
    settings: SpinAxis,
    sun_mag: SunMag,
    seed: int,
    progress: Progress,
) -> Season:
    """The passes must be in order of time. `flashes` is by their places."""
    middles = np.array([one.tai_at(one.time_s[-1] / 2) for one in passes])
    epoch = int(middles[[0, -1]].sum() // 2)
    rng = np.random.default_rng(seed)
    days = (middles - epoch) / DAY_US
    is_asteroid = settings.surface == "lommel-seeliger"
    dynamics = SeasonDynamics(days, float(np.ptp(days)), None, 0.0, moves=False)
    if settings.period_s and scans(passes, flashes, settings.period_s):
        chosen = np.arange(len(passes))
        curves = curves_of(passes, settings.offsets, sun_mag)
        fits, candidates = _counted_turns(scanned_search(curves, dynamics, settings.period_s, is_asteroid, progress))
        sampler = Sampler.of(passes, dynamics, candidates, rng)
        flashes = {}
        likelihood = ShapeFreeLikelihood(flashes, dynamics, candidates)
        shape_free = sampler.shape_free(likelihood)
    else:
        chosen = even_indices(len(passes), _MOST_CONVEX_PASSES)
        curves = curves_of([passes[k] for k in chosen], settings.offsets, sun_mag)
        candidates, slowing = _from_passes(days, flashes, settings.period_s)
        if not candidates:
            flashes = {}
            candidates = _from_range(curves, settings.period_s)
        if not is_asteroid:
            dynamics = replace(dynamics, orbit=OrbitPlane.of(passes, epoch), slowing_per_day=slowing, moves=True)
        progress("weighing the flashes and the periods over the whole sky")
        sampler = Sampler.of(passes, dynamics, candidates, rng)
        likelihood = ShapeFreeLikelihood(flashes, dynamics, candidates)
        shape_free = sampler.shape_free(likelihood)
        fits = timed_search(
            curves, replace(dynamics, days=days[chosen]), candidates, _likely_paths(shape_free), is_asteroid, progress
        )
    convex = ConvexLikelihood(fits, curves)
    samples = shape_free
    convex_alone = None
    without_convex = 1.0
    if not likelihood.flashes:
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
    samples = SpinSamples.mixed([samples, sampler.anywhere(samples)], [0, np.log(sum(odds.values()) + 1e-30)], rng)
    blur_rad = float(np.hypot(_LEAST_SIGMA_RAD, direction_sigma_rad(passes)) / np.sqrt(2))
    return Season(
        passes=passes,
        posterior=SpinPosterior(epoch, dynamics, samples.paths, samples.log_rates, samples.weights, blur_rad),
        other_causes={cause: each / (1 + sum(odds.values())) for cause, each in odds.items()},
        convex_fit=convex.best_fit if convex_alone else None,
        convex_places=chosen.tolist(),
        convex_region=convex_alone.region(blur_rad) if convex_alone else None,
        flashes=flashes,
        periods=candidates,
        seed=seed,
    )
