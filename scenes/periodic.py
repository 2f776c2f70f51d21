"""Periodic and nearly periodic light curves, on one grid of times."""

import numpy as np

from glintpipe.errors import InsufficientData
from glintpipe.stages.period.science.search import find_period
from scenes import curves

COUNT, STEP_S = 800, 0.1
TIME_S = STEP_S * np.arange(COUNT)


def period_of(time_s, flux):
    try:
        return find_period(curves.pass_of(time_s - time_s[0], flux))
    except InsufficientData:
        return None


def wave(phase):
    return np.cos(2 * np.pi * phase)


def flashes(phase, heights, width):
    """Peaks of these heights, evenly spread over a cycle."""
    return 1 + sum(h * curves.lobe((phase - k / len(heights) + 0.5) % 1, 0.5, width) for k, h in enumerate(heights))


def burst(rng, gaps_s):
    peaks_s = rng.uniform(5, 60) + np.cumsum([0, *gaps_s])
    flares = sum(rng.uniform(1, 2.5) * curves.lobe(TIME_S, peak_s, 0.5) for peak_s in peaks_s)
    return curves.noisy(rng, (1 + flares) * np.exp(0.15 * curves.red_noise(rng, COUNT, 4)), 0.08)
