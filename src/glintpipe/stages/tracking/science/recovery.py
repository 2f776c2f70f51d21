"""Choose among runs of the filter: other process noises, fresh starts at glints, and jumps of the rate."""

from dataclasses import replace

import numpy as np

from glintpipe.stages.tracking.science.belief import Belief
from glintpipe.stages.tracking.science.unscented import Filter, Run

Kicks = dict[int, float]
_KICKS = (0.03, 0.15)  # of the rate
_MOST_MANOEUVRES = 3
_MOST_GLINT_STARTS = 4
_CONVINCING = 25.0  # in -2 log likelihood
_VAGUE_RAD = np.radians(3)
_NO_NOISE = np.zeros((6, 6))
_GOOD_LOCK_SHARE = 0.9  # such a run needs no fresh start
_SHORTEST_REST_PARTS = 5  # a start in the last of so many parts has too little to prove itself on
_LEAST_LOCK_GAIN = 0.1  # of the samples: a jump must win back this much
_CONVINCING_KICKS = _CONVINCING / 4  # each jump has already had to convince on its own


def _cost(run: Run) -> float:
    return float(run.surprises.sum())


def _again(tracker: Filter, first: Belief, run: Run) -> Run:
    """A whole run that starts from where another ended, carried back, and so is linearised well from the start."""
    carried = run.filtered[-1].predicted(tracker.dynamics, first.time_s, _NO_NOISE)[0]
    # Widened so much that using the data twice adds next to nothing.
    again = tracker.run(replace(carried, covariance=25 * carried.covariance + 1e-3 * first.covariance))
    return replace(again, constrained_s=sorted({*run.constrained_s, *again.constrained_s}))


def _acquired(tracker: Filter, first: Belief) -> Run:
    """From a vague start the samples before a glint can mislead the filter for good. If they have, begin at a glint."""
    run = tracker.run(first)
    if np.trace(first.covariance[:3, :3]) < _VAGUE_RAD**2:
        return run
    run = min(run, _again(tracker, first, run), key=_cost)
    for constraint in tracker.constraints[:_MOST_GLINT_STARTS]:
        rest = tracker.data.take(tracker.data.time_s >= constraint.onset_s)
        if run.in_lock.mean() < _GOOD_LOCK_SHARE and len(rest) > len(tracker.data) / _SHORTEST_REST_PARTS:
            later = replace(
                tracker, data=rest, constraints=[c for c in tracker.constraints if c.peak_s >= constraint.peak_s]
            )
            run = min(run, _again(tracker, first, later.run(first)), key=_cost)
    return run


def _with_manoeuvres(tracker: Filter, run: Run) -> tuple[Run, Kicks]:
    """Where lock is lost, see whether a jump of the rate some time before would have kept it."""
    kicks: Kicks = {}
    first, times = run.predicted[0], tracker.data.time_s
    speed = max(float(np.linalg.norm(first.mean[4:])), 1e-9)

    def kicked_near(centre_s: float, turns_rad: list[float], sizes: tuple[float, ...]) -> list[tuple[Run, Kicks]]:
        onsets = np.unique(np.searchsorted(times, centre_s + np.array(turns_rad) / speed))
        trials = [
            kicks | {int(k): size * speed} for k in onsets[(onsets > 0) & (onsets < len(times))] for size in sizes
        ]
        return [(tracker.run(first, trial), trial) for trial in trials]

    while len(kicks) < _MOST_MANOEUVRES and not run.in_lock.all() and (lost := int(run.in_lock.argmin())) > 0:
        # A small jump takes radians of turning to show, while a large one spoils the lock's window ahead of it.
        tried = kicked_near(times[lost], [-1.6, -0.5, 0.3, 1.2, 2.4], _KICKS)
        if not tried or min(_cost(each) for each, _ in tried) > _cost(run) - _CONVINCING:
            break
        for step_rad in (0.4, 0.15):
            onset, size = list(min(tried, key=lambda pair: _cost(pair[0]))[1].items())[-1]
            tried += kicked_near(times[onset], [-step_rad, step_rad], (size / speed,))
        best, trial = min(tried, key=lambda pair: _cost(pair[0]))
        if best.in_lock[lost:].mean() < run.in_lock[lost:].mean() + _LEAST_LOCK_GAIN:
            break
        run, kicks = best, trial
    return run, kicks


def best_run(filters: list[Filter], first: Belief) -> tuple[Filter, Run, Kicks]:
    """`filters` differ in their process noise, the least first."""
    runs = [_acquired(each, first) for each in filters]
    best = int(np.argmin([_cost(run) for run in runs]))
    # Process noise can half hide a manoeuvre, so that is sought with the least noise.
    kicked, kicks = _with_manoeuvres(filters[0], runs[0])
    if kicks and _cost(kicked) < _cost(runs[best]) - _CONVINCING_KICKS:
        return filters[0], kicked, kicks
    return filters[best], runs[best], {}
