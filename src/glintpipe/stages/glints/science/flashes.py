"""Find flashes of a sample or two. They are candidates even on a hump's flank, where no peak is isolated."""

import numpy as np

from glintpipe.data.significance import DETECTION_SIGMAS
from glintpipe.inference.periodogram import local_maxima
from glintpipe.series.merging import Series
from glintpipe.stages.glints.science.peaks import ISOLATED_RISE, RawPeak


def flashes(series: Series) -> list[RawPeak]:
    around = np.lib.stride_tricks.sliding_window_view(np.pad(series.level, 2, "edge"), 5)
    feet = np.maximum(around[:, :2].min(axis=1), around[:, 3:].min(axis=1))
    rise = series.level - feet
    width_steps = (around > (feet + rise / 2)[:, None]).sum(axis=1)
    # One sigma more, since the lower of two samples lies below the floor.
    is_flash = (width_steps <= 2) & (rise > np.maximum(ISOLATED_RISE, (DETECTION_SIGMAS + 1) * series.noise))
    tops = local_maxima(np.pad(series.level, 1, "edge")) - 1
    widths_s = width_steps * series.cadence_s
    return [
        RawPeak(row, series.time_s[row], widths_s[row], np.sinh(feet[row]), rise[row], rise[row] / series.noise[row])
        for row in tops[is_flash[tops]].tolist()
    ]
