"""Following the target from frame to frame without being drawn off by the stars that pass it."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.inputs.frames.acquire import Lock
from glintpipe.inputs.frames.sources import ROUND, Sources, find_sources

_FIELD_REACH_PX = 160
# The limits below are empirical.
_MATCH_PX = 1.5  # two faint stars' shifts differ by their centroids' errors
_FAINT_STAR = 0.02  # of the target's peak: a star below this is no disturbance
_ALIKE_LOG_HEIGHT = 0.4  # scintillation changes a star by less
_FEWEST_TO_EXTRAPOLATE = 4  # a velocity from fewer positions is mostly seeing
_ROUNDNESS_KEPT = 0.75  # of the target's at first, if that was never round
_RIVAL_HEIGHT_SHARE = 0.3  # a fainter star is not taken for the target


@dataclass(frozen=True)
class Detection:
    xy: Array | None  # None where the target is too faint, or blended with a star
    star_near: bool
    drift_px: float  # of the stars, since the frame before


def _field_shift(before: Sources, after: Sources) -> tuple[Array, int]:
    """Return the shift that most pairs of like stars agree on, and how many do."""
    before, after = before.take(slice(20)), after.take(slice(20))
    alike = np.abs(np.log(after.height[:, None] / before.height[None])) < _ALIKE_LOG_HEIGHT
    shifts = (after.xy[:, None] - before.xy[None])[alike]
    if not len(shifts):
        return np.zeros(2), 0
    agree = np.linalg.norm(shifts[:, None] - shifts[None], axis=-1) < _MATCH_PX
    best = agree[agree.sum(axis=1).argmax()]
    return np.median(shifts[best], axis=0), int(best.sum())


class Follower:
    """It is given the frames in order, forwards or backwards from the lock."""

    def __init__(self, lock: Lock, aperture_px: float, search_px: float) -> None:
        self.lock = lock
        self.search_px = search_px
        self.blend_px = aperture_px + 2 * lock.sigma_px
        self.path: deque[tuple[float, Array]] = deque(maxlen=12)
        self.misses: deque[float] = deque([lock.step_px] * 3, maxlen=15)
        self.height = 0.0
        self.was_seen = True
        self.stray: Array | None = None  # a far source that the next frame may confirm as the target
        self.time_s = 0.0
        self.stars = Sources(np.zeros((0, 2)), *np.zeros((3, 0)))
        self.hidden = np.zeros((0, 3))  # x, y and height of the stars that are passing the target
        self.guess: Array | None = None  # of the drift, not yet confirmed
        self.drift: Array | None = None  # of the stars, pixels a second

    def expected(self, time_s: float) -> Array:
        if len(self.path) < _FEWEST_TO_EXTRAPOLATE:
            return self.path[-1][1] if self.path else self.lock.xy
        times, xy = np.array([t for t, _ in self.path]), np.array([place for _, place in self.path])
        half = len(times) // 2
        span = np.median(times[half:]) - np.median(times[:half])
        velocity = (np.median(xy[half:], axis=0) - np.median(xy[:half], axis=0)) / span if span else np.zeros(2)
        ahead = np.clip(time_s - times[-3:], -3 * abs(span), 3 * abs(span))  # a drift is not trusted for long
        return np.median(xy[-3:] + ahead[:, None] * velocity, axis=0)

    def _carry_stars(self, stars: Sources, time_s: float) -> tuple[Array, float]:
        """Return where the last frame's stars stand now, as (x, y, height), and how far they moved."""
        step_s = time_s - self.time_s
        shift, votes = _field_shift(self.stars, stars)
        as_before = self.guess is not None and np.hypot(*(shift - self.guess * step_s)) < 2 * _MATCH_PX
        if votes and step_s:
            self.guess = shift / step_s
        if step_s and (votes >= 3 or (votes and as_before)):
            self.drift = shift / step_s
        if self.drift is None:
            return np.zeros((0, 3)), 0.0
        known = np.vstack([self.hidden, np.column_stack([self.stars.xy, self.stars.height])])
        known[:, :2] += self.drift * step_s
        return known, float(np.hypot(*self.drift) * abs(step_s))

    def _choose(self, sources: Sources, expected: Array, passing: Array) -> int | None:
        distance = sources.distance_to(expected)
        usable = (distance <= self.search_px) & (sources.roundness > min(ROUND, _ROUNDNESS_KEPT * self.lock.roundness))
        for star in passing:
            usable &= sources.distance_to(star[:2]) > 3 * self.lock.sigma_px
        stray = self.stray
        self.stray = None
        if not usable.any():
            return None
        best = int(np.where(usable, distance, np.inf).argmin())
        if distance[best] <= max(2 * self.lock.sigma_px, 3 * np.median(self.misses)):
            return best
        # A jump is the mount's if the source looks the same as before, or is there again a frame later.
        looks_same = self.was_seen and (not self.height or 1 / 3 < sources.height[best] / self.height < 3)
        if looks_same or (stray is not None and np.hypot(*(sources.xy[best] - stray)) < 2 * self.lock.sigma_px):
            if not looks_same:
                self.path.clear()
            return best
        self.stray = sources.xy[best]
        return None

    def look(self, pixels: Array, time_s: float) -> Detection:
        expected = self.expected(time_s)
        sources = find_sources(pixels, self.lock.sigma_px, expected, max(_FIELD_REACH_PX, 2 * self.search_px))
        is_point = sources.roundness > ROUND
        stars = sources.take(is_point & (sources.distance_to(expected) > self.blend_px))
        known, drift_px = self._carry_stars(stars, time_s)
        near = np.hypot(*(known[:, :2] - expected).T) < self.blend_px + self.search_px
        passing = known[near & (known[:, 2] > _RIVAL_HEIGHT_SHARE * self.height)]
        best = self._choose(sources, expected, passing)
        xy = expected if best is None else sources.xy[best]
        if best is not None:
            self.misses.append(float(np.hypot(*(xy - expected))))
            self.path.append((time_s, xy))
            self.height = float(sources.height[best])
        self.stars = sources.take(is_point & (sources.distance_to(xy) > self.blend_px))
        self.hidden = known[np.hypot(*(known[:, :2] - xy).T) <= self.blend_px + 1][:20]
        self.time_s = time_s
        self.was_seen = best is not None
        disturbing = (self.hidden[:, 2] > _FAINT_STAR * self.height) | (best is None)
        return Detection(None if best is None else xy, bool(disturbing.any()), drift_px)
