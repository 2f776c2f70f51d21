"""The choice among runs of the filter, with other process noises, fresh starts at glints, and jumps of the rate."""

from dataclasses import replace
from operator import attrgetter

import numpy as np

from glintpipe.data.significance import DETECTION_SIGMAS
from glintpipe.stages.tracking.science.state_estimate import StateEstimate
from glintpipe.stages.tracking.science.unscented import SHORTEST_LOCK, FilterRun, UnscentedFilter, holds

# All of these are empirical.
_VAGUE_RAD = np.radians(3)  # a better known start is not tried again
_MOST_GLINT_STARTS = 4
_JUMP_SIZES = (0.03, 0.15)  # as shares of the rate
# Trial times, in radians of turning from the loss of lock. A small jump takes radians to show, while a large one
# spoils the lock's window ahead of it.
_JUMP_ONSETS_RAD = (-1.6, -0.5, 0.3, 1.2, 2.4)
_ONSET_REFINEMENTS_RAD = (0.4, 0.15)
_MOST_MANOEUVRES = 3
_LEAST_LOCK_GAIN = 0.1  # of the samples: a jump must win back this much

_deviance = attrgetter("deviance")


def _iterated(tracker: UnscentedFilter, first: StateEstimate, run: FilterRun) -> FilterRun:
    """Run again from where another run ended, carried back to the start. The filter is then well linearised."""
    carried = run.filtered[-1].predicted(tracker.dynamics, first.time_s)[0]
    # It is widened so much that using the data twice adds next to nothing.
    again = tracker.run(replace(carried, covariance=25 * carried.covariance + 1e-3 * first.covariance))
    return replace(again, constrained_s=sorted({*run.constrained_s, *again.constrained_s}))


def _acquired(tracker: UnscentedFilter, first: StateEstimate) -> FilterRun:
    """Run the filter. From a vague start the samples before a glint can mislead it for good: then begin at a glint."""
    run = tracker.run(first)
    if np.trace(first.covariance[:3, :3]) < _VAGUE_RAD**2:
        return run
    run = min(run, _iterated(tracker, first, run), key=_deviance)
    for glint in tracker.constraints[:_MOST_GLINT_STARTS]:
        rest = tracker.data.time_s >= glint.onset_s
        if not holds(run.in_lock) and rest.mean() > SHORTEST_LOCK:
            glints = [each for each in tracker.constraints if each.peak_s >= glint.peak_s]
            later = replace(tracker, data=tracker.data.take(rest), constraints=glints)
            run = min(run, _iterated(tracker, first, later.run(first)), key=_deviance)
    return run


def _with_manoeuvres(tracker: UnscentedFilter, run: FilterRun) -> FilterRun:
    """Where lock is lost, see whether a jump of the rate near that time would have kept it."""
    first = run.predicted[0]
    times = tracker.data.time_s
    speed = max(float(np.linalg.norm(first.mean[4:])), 1e-9)

    def with_jump_near(sample: int, turns_rad: tuple[float, ...], sizes_rad_s: list[float]) -> list[FilterRun]:
        onsets = np.unique(np.searchsorted(times, times[sample] + np.array(turns_rad) / speed))
        onsets = onsets[(onsets > 0) & (onsets < len(times))]
        return [tracker.run(first, run.jumps | {int(k): size}) for k in onsets for size in sizes_rad_s]

    # If lock holds throughout, or never did, the first loss is at 0.
    while len(run.jumps) < _MOST_MANOEUVRES and (lost := int(run.in_lock.argmin())) > 0:
        trials = with_jump_near(lost, _JUMP_ONSETS_RAD, [size * speed for size in _JUMP_SIZES])
        best = min(trials, key=_deviance, default=run)
        if best.deviance > run.deviance - DETECTION_SIGMAS**2:
            break
        for step_rad in _ONSET_REFINEMENTS_RAD:
            onset, size_rad_s = list(best.jumps.items())[-1]
            best = min([best, *with_jump_near(onset, (-step_rad, step_rad), [size_rad_s])], key=_deviance)
        if best.in_lock[lost:].mean() < run.in_lock[lost:].mean() + _LEAST_LOCK_GAIN:
            break
        run = best
    return run


def best_run(filters: list[UnscentedFilter], first: StateEstimate) -> tuple[UnscentedFilter, FilterRun]:
    """Return the likeliest run and its filter. The filters differ in their process noise, with the least first."""
    runs = [_acquired(each, first) for each in filters]
    best = int(np.argmin([run.deviance for run in runs]))
    # Process noise can half hide a manoeuvre, so that is sought with the least noise.
    jumping = _with_manoeuvres(filters[0], runs[0])
    # Each jump has passed its own test already, so a smaller lead over the other noises will do.
    if jumping.jumps and jumping.deviance < runs[best].deviance - DETECTION_SIGMAS**2 / 4:
        return filters[0], jumping
    return filters[best], runs[best]
