"""Coming passes whose flashes would shrink the axis's region most."""

from collections.abc import Iterable

import numpy as np
from scipy.spatial.distance import cdist

from glintpipe.data.arrays import Array, arc_along
from glintpipe.data.timescales import SECOND_US
from glintpipe.geometry.visibility import ComingPass
from glintpipe.inference.gaussian import log_mean_exp, whitener
from glintpipe.inference.importance import resample
from glintpipe.inference.spin_down import WANDER_SHARE
from glintpipe.stages.flashes.science.result import BisectorPath
from glintpipe.stages.spin_axis.science.any_shape.evidence.timing import azimuths_of, usual_covariance
from glintpipe.stages.spin_axis.science.any_shape.season import Season
from glintpipe.stages.spin_axis.science.settling import SettlingPass, first_in_order_of_time

_SAMPLES = 400
_LONGEST_MINUTES = 15  # of a high orbit's pass, only the stretch in which the bisector moves fastest is counted
_TELLING_SHARE = 0.95  # a pass that would leave more of the region is not worth listing
_DECAY_SIGMA_PER_DAY = 2e-5  # what the rate of decay may wander by, however small it is


def _best_stretch(one: ComingPass) -> slice:
    count = min(_LONGEST_MINUTES + 1, len(one.tai_us))
    first = int(np.convolve(one.geometry.bisector_rate_rad_s, np.ones(count), "valid").argmax())
    return slice(first, first + count)


def _rates_ahead(season: Season, rows: Array, days: Array) -> tuple[Array, Array]:
    """(days, n): each sample's rate, carried on by its own trend. And the relative error of that, for each day."""
    dynamics = season.posterior.dynamics
    log_rates = season.posterior.log_rates[:, rows]
    trends_per_day = (log_rates[-1] - log_rates[0]) / max(dynamics.span_days, 1)
    ahead = days - dynamics.days[-1]
    # One night shows no trend, and then the rate tells nothing on another.
    decay = _DECAY_SIGMA_PER_DAY + WANDER_SHARE * np.median(np.abs(trends_per_day)) if dynamics.span_days > 1 else 0.01
    return np.exp(log_rates[-1] + np.outer(ahead, trends_per_day)), decay * ahead


def settling_passes(season: Season, coming: Iterable[ComingPass], seed: int = 0) -> list[SettlingPass]:
    """By the expected gain of information: each sample in turn is taken as the truth, and the others as its rivals."""
    if not (passes := [one for one in coming if len(one.tai_us) > 1]):
        return []
    posterior = season.posterior
    rng = np.random.default_rng(seed)
    rows = resample(posterior.weights, _SAMPLES, rng)
    days = posterior.days_to(np.array([one.tai_us[0] for one in passes]))
    paths = posterior.paths.take(rows)
    poles = posterior.dynamics.poles_at(paths, days, rng)
    rates, rate_sigmas = _rates_ahead(season, rows, days)
    # The flashes' times are compared as phases of one turn, whatever length of it a sample has.
    repeats = paths.period_s / posterior.turn_s(posterior.peaks[0])
    found = []
    for one, own_poles, own_rates, rate_sigma in zip(passes, poles, rates * repeats, rate_sigmas, strict=True):
        stretch = _best_stretch(one)
        geometry = one.geometry.take(stretch)
        time_s = (one.tai_us[stretch] - one.tai_us[stretch].mean()) / SECOND_US
        arc_rad = arc_along(geometry.bisector)
        phases = azimuths_of(own_poles, BisectorPath(time_s, *geometry.directions(), arc_rad, None))[0] * repeats
        phases -= np.outer(time_s, own_rates - np.median(own_rates))
        of_rate = time_s * rate_sigma * np.median(own_rates)
        noise = usual_covariance(season.flashes.values(), arc_rad) + np.outer(of_rate, of_rate) + 100
        whitened = (whitener(noise)[0] @ (phases - phases.mean(axis=0))).T
        remaining = np.exp(log_mean_exp(-cdist(whitened, whitened, "sqeuclidean") / 4, axis=1).mean())
        spread_deg = np.degrees(np.median(np.std(phases - np.median(phases, axis=1, keepdims=True), axis=0)))
        if remaining < _TELLING_SHARE:
            found.append(SettlingPass(one, (stretch.start + stretch.stop) // 2, float(spread_deg), float(remaining)))
    return first_in_order_of_time(sorted(found, key=lambda one: one.remaining_share))
