"""Find the likeliest motion of an object on each night, by a hidden Markov model of what its passes show."""

from collections.abc import Mapping, Sequence

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.stages.period.science.motion import VARYING_MAG, Motion, PassMotion

MOTIONS: tuple[Motion, ...] = ("steady", "spinning", "tumbling", "varying")
# The probability that a pass shows no period, one or two, for each of those motions. These are round figures from
# MMT-9's tracks and from benchmarks/motions.py.
_SHOWN = np.array([[0.998, 0.002, 1e-4], [0.5, 0.49, 0.01], [0.3, 0.25, 0.45], [0.97, 0.02, 0.01]])
# A pass's scatter is log-normal. MMT-9's non-variable objects give the first median, and its aperiodic ones the second.
_STEADY_MAG, _MOVING_MAG, _LOG_SIGMA = 0.035, 0.35, 0.8
_LEAST_MAG = 0.02  # less is lost in the noise
_CHANGE = 0.01  # the probability of a change from one observed night to the next
# A period that comes to show, or ceases to, is no change of motion.
_MAY_CHANGE = np.array([[0, 1, 1, 1], [1, 0, 1, 0], [1, 1, 0, 0], [1, 0, 0, 0]], bool)
_LOG_TRANSITIONS = np.where(_MAY_CHANGE, np.log(_CHANGE), np.where(np.eye(len(MOTIONS)), 0, -np.inf))


def _moving_scatter_mag(passes: list[PassMotion]) -> float:
    """A spinner of small amplitude looks steady whenever its period is missed, so its own scatter is the measure."""
    moving = [each.scatter_mag for each in passes if each.motion != "steady"]
    return max(float(np.median(moving)), _LEAST_MAG) if moving else _MOVING_MAG


def _log_likelihoods(one: PassMotion, moving_mag: float, period_s: float) -> Array:
    """Of each motion. `period_s` is the object's, or zero if none is known."""
    periods = {"spinning": 1, "tumbling": 2}.get(one.motion, 0)
    if periods:
        return np.log(_SHOWN[:, periods])
    # A pass that is too short for the period says nothing by lacking it. Its trend may absorb the whole variation too.
    is_long = one.longest_period_s > period_s
    shown = np.log(_SHOWN[:, 0]) * is_long
    if not is_long and one.scatter_mag < VARYING_MAG:
        return shown
    medians_mag = np.array([_STEADY_MAG, *[moving_mag] * 3])
    return shown - (np.log(max(one.scatter_mag, _LEAST_MAG) / medians_mag) / _LOG_SIGMA) ** 2 / 2


def nightly_motions(by_night: Mapping[str, Sequence[PassMotion]], period_s: float = 0.0) -> dict[str, Motion]:
    """Return the likeliest sequence, by the Viterbi algorithm. Nights whose passes are all unknown are left out."""
    known = {night: [each for each in by_night[night] if each.motion != "unknown"] for night in sorted(by_night)}
    known = {night: passes for night, passes in known.items() if passes}
    moving_mag = _moving_scatter_mag([each for passes in known.values() for each in passes])
    best = np.zeros(len(MOTIONS))
    came_from = []
    for passes in known.values():
        paths = best[:, None] + _LOG_TRANSITIONS
        came_from.append(paths.argmax(axis=0))
        best = paths.max(axis=0) + sum(_log_likelihoods(each, moving_mag, period_s) for each in passes)
    states = [int(best.argmax())]
    for earlier in came_from[:0:-1]:
        states.insert(0, int(earlier[states[0]]))
    return {night: MOTIONS[state] for night, state in zip(known, states, strict=False)}
