"""Find flashes of a sample or two that recur. They are glints even on a hump's flank, where none is isolated."""

import numpy as np

from glintpipe.inference.periodogram import local_maxima
from glintpipe.series.merging import Series
from glintpipe.series.trains import recurs
from glintpipe.stages.glints.science.peaks import RawPeak

_LEAST_RISE = 0.5  # above the lower of the two samples on each side; empirical
_LEAST_SIGMAS = 6.0  # above the usual five, since the lower of two samples lies below the floor
_FEWEST_STEPS_APART = 12  # closer ones may be humps that the cadence hardly resolves; empirical


def recurring_flashes(series: Series) -> list[RawPeak]:
    around = np.lib.stride_tricks.sliding_window_view(np.pad(series.level, 2, "edge"), 5)
    feet = np.maximum(around[:, :2].min(axis=1), around[:, 3:].min(axis=1))
    rise = series.level - feet
    width_steps = (around > (feet + rise / 2)[:, None]).sum(axis=1)
    tops = local_maxima(np.pad(series.level, 1, "edge")) - 1
    rows = tops[((width_steps <= 2) & (rise > np.maximum(_LEAST_RISE, _LEAST_SIGMAS * series.noise)))[tops]]
    times_s = series.time_s[rows]
    if len(rows) < 2 or np.median(np.diff(times_s) / series.cadence_s[rows[1:]]) < _FEWEST_STEPS_APART:
        return []
    widths_s = width_steps * series.cadence_s
    return [
        RawPeak(row, times_s[k], widths_s[row], np.sinh(feet[row]), rise[row], rise[row] / series.noise[row])
        for k, row in enumerate(rows.tolist())
        if recurs(k, times_s, series.time_s, series.cadence_s[row])
    ]
