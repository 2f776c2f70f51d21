"""Flashes of a sample or two that recur. They are glints even on the flank of a hump, where none stands clear."""

import numpy as np

from glintpipe.series.merging import Series
from glintpipe.series.trains import recurs
from glintpipe.stages.glints.science.peaks import Peak

_LEAST_RISE, _LEAST_SIGMAS = 0.5, 6.0  # above the lowest of the two samples on each side
_FEWEST_STEPS_APART = 12  # closer ones may be humps that the cadence hardly resolves


def recurring_flashes(series: Series) -> list[Peak]:
    around = np.lib.stride_tricks.sliding_window_view(np.pad(series.level, 2, "edge"), 5)
    feet = np.maximum(around[:, :2].min(axis=1), around[:, 3:].min(axis=1))
    rise, wide = series.level - feet, (around > (series.level + feet)[:, None] / 2).sum(axis=1)
    tops = (series.level > around[:, 1]) & (series.level >= around[:, 3]) & (wide <= 2)
    rows = np.flatnonzero(tops & (rise > np.maximum(_LEAST_RISE, _LEAST_SIGMAS * series.noise)))
    times_s, steps_s = series.time_s[rows], series.cadence_s[rows]
    if len(rows) < 2 or np.median(np.diff(times_s) / steps_s[1:]) < _FEWEST_STEPS_APART:
        return []
    return [
        Peak(
            row,
            times_s[k],
            wide[row] * steps_s[k],
            np.sinh(feet[row]),
            rise[row],
            rise[row] / series.noise[row],
            0.0,
            False,
            False,
        )
        for k, row in enumerate(rows.tolist())
        if recurs(k, times_s, series.time_s, steps_s[k])
    ]
