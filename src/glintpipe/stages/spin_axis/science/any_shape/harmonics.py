"""How many of a pass's apparent periods make one turn. A symmetric body repeats within a turn."""

from dataclasses import dataclass
from math import lgamma

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.inference.importance import normalised
from glintpipe.series.alignment import harmonic_factors
from glintpipe.stages.spin_axis.science.candidate import NEGLIGIBLE_PROBABILITY

_MULTIPLES = (1.0, 2.0, 0.5, 3.0, 4.0, 0.25, 6.0, 8.0)  # of the period that the passes are brought to
# A Dirichlet prior on how often a body's light repeats once, twice and so on in a turn.
_CONCENTRATIONS = {1: 1.2, 2: 0.6, 3: 0.03, 4: 0.15, 6: 0.02, 8: 0.02}
_MISTAKEN = 0.02  # the chance that a pass's period is no whole fraction of a turn
_FEATURE_ODDS = 0.5  # that a third or later maximum or family has an exact twin across the body
_ONE_FEATURE = 0.3  # the odds of a turn with only one maximum of light
_RANGE_SLACK = 0.02  # an apparent period may lie so far outside the range of sidereal ones


@dataclass(frozen=True)
class CandidatePeriod:
    """One answer to how long a turn is."""

    period_s: float  # approximate, at the epoch
    repeats: Array  # of each pass's period in a turn
    probability: float


def _log_prior(repeats: Array, features: Array) -> float:
    counts = {each: int(np.isclose(repeats, each, rtol=1e-3).sum()) for each in _CONCENTRATIONS}
    total, whole = sum(_CONCENTRATIONS.values()), sum(counts.values())
    log_prior = lgamma(total) - lgamma(total + whole) + (len(repeats) - whole) * np.log(_MISTAKEN)
    log_prior += sum(lgamma(weight + counts[each]) - lgamma(weight) for each, weight in _CONCENTRATIONS.items())
    if (repeated := repeats > 1.5).any():
        log_prior += np.log(_FEATURE_ODDS) * np.clip(np.median(features[repeated]) - 2, 0, 5)
    return float(log_prior + np.log(_ONE_FEATURE) * (np.max(features * repeats) < 1.5))


def candidate_periods(
    days: Array, periods_s: Array, features: Array, range_s: tuple[float, float] | None
) -> tuple[list[CandidatePeriod], float]:
    """The likeliest first, and the period's approximate relative growth in a day. The passes are in order of time.

    The list is empty if no multiple of their period lies within the range.
    """
    factors = harmonic_factors(days, periods_s, np.zeros(len(days), bool))
    log_periods = np.log(periods_s * factors)
    apart = np.subtract.outer(days, days)
    # Theil and Sen's line, shrunk where the passes lie too close to show a slope beside their synodic shifts.
    slopes = (np.subtract.outer(log_periods, log_periods) * apart / (apart**2 + 4))[apart > 0]
    slowing = float(np.median(slopes)) if len(slopes) else 0.0
    period_s = float(np.exp(np.median(log_periods - slowing * days)))
    low_s, high_s = range_s or (0, np.inf)
    multiples = [
        each for each in _MULTIPLES if low_s * (1 - _RANGE_SLACK) <= each * period_s <= high_s * (1 + _RANGE_SLACK)
    ]
    if not multiples:
        return [], 0.0
    chances = normalised(np.array([_log_prior(each * factors, features) for each in multiples]))
    order = [k for k in np.argsort(-chances, kind="stable") if chances[k] > NEGLIGIBLE_PROBABILITY]
    found = [
        CandidatePeriod(multiples[k] * period_s, multiples[k] * factors, chances[k] / chances[order].sum())
        for k in order
    ]
    return found, slowing
