"""Telling the target from the stars: it stays in place, or at least does not move with them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from glintpipe.data.arrays import Array, even_indices
from glintpipe.errors import InputError
from glintpipe.inputs.frames.sources import ROUND, Sources, find_sources, point_width
from glintpipe.settings.reading import Reading

_WINDOW_FRAMES = 10
_MOST_WINDOWS = 6
# The limits below are empirical.
_LEAST_SEEN_SHARE = 0.7  # of the frames: a spinning target may vanish from some
_SAME_VELOCITY_PX = 0.3  # a frame: the error of a faint star's drift
_PARTED_SCATTERS = 6  # seeing does not move a star this far from its field


@dataclass(frozen=True)
class Lock:
    index: int  # the frame in which the target stands at `xy`
    xy: Array
    sigma_px: float
    roundness: float
    step_px: float  # how far it usually moves between frames


@dataclass(frozen=True)
class _Chain:
    lock: Lock
    velocity: Array  # pixels a frame
    scatter_px: float  # of its steps about that velocity
    frames: int


def _chain(fields: list[Sources], first: int, source: int, start: int, search_px: float) -> _Chain | None:
    """Follow one source through the window, if it shows in most of its frames."""
    seen = [(first, fields[first].take(slice(source, source + 1)))]
    for index in range(first + 1, len(fields)):
        distance = fields[index].distance_to(seen[-1][1].xy[0])
        if len(distance) and distance.min() <= search_px:
            seen.append((index, fields[index].take(np.array([distance.argmin()]))))
    if len(seen) < max(_LEAST_SEEN_SHARE * len(fields), min(len(fields), 2)):
        return None
    frames = np.array([index for index, _ in seen])
    xy = np.concatenate([sources.xy for _, sources in seen])
    sigma_px, roundness = np.median([[sources.sigma_px[0], sources.roundness[0]] for _, sources in seen], axis=0)
    steps = np.diff(xy, axis=0) / np.diff(frames)[:, None] if len(seen) > 1 else np.zeros((1, 2))
    lock = Lock(start + first, xy[0], float(np.clip(sigma_px, 0.7, 8)), roundness, float(np.median(np.hypot(*steps.T))))
    velocity = (xy[-1] - xy[0]) / max(frames[-1] - frames[0], 1)
    return _Chain(lock, velocity, float(np.hypot(*(steps - velocity).T).mean()), len(seen))


def _chains(fields: list[Sources], start: int, search_px: float) -> list[_Chain]:
    chains: list[_Chain] = []
    for first in range(min(len(fields), 2)):
        for source in range(len(fields[first])):
            is_new = first == 0 or all(np.hypot(*(c.lock.xy - fields[1].xy[source])) > search_px for c in chains)
            if is_new and (chain := _chain(fields, first, source, start, search_px)):
                chains.append(chain)
    return chains


def _unlike_stars(chains: list[_Chain]) -> list[_Chain]:
    """Leave out trails, and the sources that drift together."""
    chains = [chain for chain in chains if chain.lock.roundness > ROUND]
    if len(chains) < 2:
        return chains
    velocity = np.array([chain.velocity for chain in chains])
    together = np.linalg.norm(velocity[:, None] - velocity[None], axis=-1) < _SAME_VELOCITY_PX
    field = together[together.sum(axis=1).argmax()]
    jitter_px = np.array([chain.lock.step_px for chain in chains])
    if field.sum() >= 3:
        jitter_px = np.array([chain.scatter_px for chain in chains])
        parted = np.linalg.norm(velocity - np.median(velocity[field], axis=0), axis=1) * [c.frames - 1 for c in chains]
        is_own = ~field & (parted > np.maximum(_PARTED_SCATTERS * jitter_px, 2))
        if not is_own.any():
            return chains
        jitter_px[~is_own] = np.inf
    # What is left may include a star or two, and chance alignments that hop about.
    return [chain for chain, own in zip(chains, jitter_px, strict=True) if own <= 2 * jitter_px.min() + 0.5]


def _why_no_target(candidates: list[_Chain], count: int) -> str:
    places = ", ".join(f"[{chain.lock.xy[0] + 1:.0f}, {chain.lock.xy[1] + 1:.0f}]" for chain in candidates[:4])
    mend = "set `target_xy` to its pixel"
    if count == 1:
        seen = f"{len(candidates)} point sources, the brightest at {places}" if candidates else "no point source"
        lacks = "a light curve takes a folder of frames that track the object (a streak is not measured)"
        return f"this lone image frame shows {seen}, so no target can be told; {lacks}; for one sample, {mend}"
    if not candidates:
        return f"no point source stays in place from frame to frame; {mend}, or raise `search_px`"
    return f"{len(candidates)} sources could be the target, the brightest at {places}; {mend}"


def acquire(pixels_of: Callable[[int], Array], count: int, reading: Reading, name: str) -> Lock:
    """Find the target in the first of several windows of frames where it is plain, as it may start too faint."""
    given = None if reading.target_xy is None else np.array(reading.target_xy, float) - 1
    if given is not None and not np.all((given >= -0.5) & (given < np.array(pixels_of(0).shape[::-1]) - 0.5)):
        height, width = pixels_of(0).shape
        raise InputError(name, f"`target_xy` lies outside the frame of {width} by {height} pixels")
    length = min(count, _WINDOW_FRAMES)
    doubtful: list[_Chain] = []
    windows = min(_MOST_WINDOWS, -(-count // length))
    for start in even_indices(count - length + 1, windows).tolist():
        sigma_px = point_width(pixels_of(start), given)
        reach_px = max(100, 3 * reading.search_px)
        fields = [find_sources(pixels_of(start + i), sigma_px, given, reach_px) for i in range(length)]
        chains = _chains(fields, start, reading.search_px)
        if given is None:
            chains = _unlike_stars(chains)
        else:
            distances = [np.hypot(*(chain.lock.xy - given)) for chain in chains]
            chains = [c for c, far in zip(chains, distances, strict=True) if far <= min(*distances, reading.search_px)]
        if len(chains) == 1:
            return chains[0].lock
        doubtful = doubtful or chains
    if given is None:
        raise InputError(name, _why_no_target(doubtful, count))
    return Lock(0, given, sigma_px, 1.0, 0.0)  # seen only in its glints, if at all
