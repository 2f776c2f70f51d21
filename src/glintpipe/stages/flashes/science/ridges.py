"""Follow each ridge of a fold from one block of turns to the next."""

from dataclasses import dataclass

import numpy as np

from glintpipe.data.arrays import Array, wrapped
from glintpipe.stages.flashes.science.fold import BIN_RAD, Fold

_CANDIDATE_SIGMAS = 2.5  # low, since a candidate counts only in a line with others
_LEAST_CONTRAST = 0.1  # scintillation and the corners of a diffuse curve give less
FEWEST_FLASHES = 3  # any two lie on a line, and the axis shows only in the bend
_RIDGE_SIGMAS = 8.0  # of all its blocks together: noise and passing stars line up so well in under 1 pass of 100
_MOST_MISSED = 2  # blocks in a row that have samples there, and no peak
_MOST_RIDGES = 12  # this only limits the work


@dataclass(frozen=True)
class Ridge:
    blocks: Array
    phase_rad: Array  # unwrapped


def _candidates(fold: Fold) -> list[Array]:
    """For each block, rows of phase and significance."""
    level = np.nan_to_num(fold.level, nan=-np.inf)
    z_score = np.nan_to_num(fold.contrast / fold.contrast_sigma)
    reach = max(round(2 * fold.smoothing_rad / BIN_RAD), 2)
    highest = np.max([np.roll(level, shift, axis=1) for shift in range(-reach, reach + 1)], axis=0)
    tops = (level == highest) & (z_score > _CANDIDATE_SIGMAS) & (fold.contrast > _LEAST_CONTRAST)
    return [
        np.column_stack([(np.flatnonzero(own) + 0.5) * BIN_RAD, z[own]]) for own, z in zip(tops, z_score, strict=True)
    ]


def _followed(
    fold: Fold, candidates: list[Array], seed: tuple[int, int], arc_rad: Array
) -> dict[int, tuple[int, float]]:
    """The candidate and its unwrapped phase, by block. A flash may move by about as much as the bisector does."""
    found = {seed[0]: (seed[1], float(candidates[seed[0]][seed[1], 0]))}
    for direction in (1, -1):
        missed = 0
        for block in range(seed[0] + direction, fold.blocks if direction > 0 else -1, direction):
            recent = sorted(found, key=lambda other: abs(other - block))[:4]
            phases_rad = [found[other][1] for other in recent]
            # A short run gives a poor slope, so it is shrunk towards none.
            spread = np.array(recent) - np.mean(recent)
            slope = spread @ phases_rad / (spread @ spread + 1)
            expected_rad = np.mean(phases_rad) + slope * (block - np.mean(recent))
            misses_rad = wrapped(candidates[block][:, 0] - expected_rad)
            reach_rad = 2 * fold.smoothing_rad + BIN_RAD + 0.7 * abs(arc_rad[block] - arc_rad[recent[0]])
            near = np.flatnonzero(np.abs(misses_rad) < reach_rad)
            if len(near):
                best = int(near[candidates[block][near, 1].argmax()])
                found[block] = (best, float(expected_rad + misses_rad[best]))
                missed = 0
            elif np.isfinite(fold.contrast[block, int(expected_rad % (2 * np.pi) / BIN_RAD) % fold.contrast.shape[1]]):
                missed += 1
            if missed > _MOST_MISSED:
                break
    return dict(sorted(found.items()))


def find_ridges(fold: Fold, arc_rad: Array) -> list[Ridge]:
    """`arc_rad` is how far the bisector has gone by each block. The strongest peaks are followed first."""
    candidates = _candidates(fold)
    ridges = list[Ridge]()
    seeds = [(z, block, k) for block, own in enumerate(candidates) for k, z in enumerate(own[:, 1])]
    for _, block, k in sorted(seeds, reverse=True):
        if np.isnan(candidates[block][k, 0]) or len(ridges) == _MOST_RIDGES:
            continue
        found = _followed(fold, candidates, (block, k), arc_rad)
        z_scores = np.sort([candidates[each][index, 1] for each, (index, _) in found.items()])
        # The strongest peak may be a star's.
        is_ridge = len(found) >= FEWEST_FLASHES and np.linalg.norm(z_scores[:-1]) > _RIDGE_SIGMAS
        for each in found if is_ridge else (block,):
            candidates[each][found[each][0], 0] = np.nan
        if is_ridge:
            ridges.append(Ridge(np.array(list(found)), np.array([phase_rad for _, phase_rad in found.values()])))
    return ridges
