"""Gaps as data: where an object sinks below the limit on every turn, the rows that are missing were faint."""

from dataclasses import replace

import numpy as np

from glintpipe.series.merging import Series

_GAP_STEPS, _FEWEST_GAPS = 3.5, 4
_MOST_EDGE_RANK, _LEAST_SIGMAS = 0.3, 3.5  # of the samples beside the gaps, among all
_LIMIT_QUANTILE = 0.02
_MOST_FILLED = 8  # times the samples


def with_dropouts(series: Series) -> Series | None:
    """With the gaps filled in at the limit. None unless the object is faint as it enters and leaves them."""
    steps, cadence_s = np.diff(series.time_s), float(np.quantile(series.cadence_s, 0.25))
    gaps = np.flatnonzero(steps > _GAP_STEPS * cadence_s)
    missing = np.maximum(np.rint(steps / cadence_s).astype(int) - 1, 0)
    if len(gaps) < _FEWEST_GAPS or missing.sum() > _MOST_FILLED * len(series):
        return None
    edges = np.union1d(gaps, gaps + 1)
    rank = series.level.argsort().argsort()[edges].mean() / len(series)
    if rank > min(_MOST_EDGE_RANK, 0.5 - _LEAST_SIGMAS / np.sqrt(12 * len(edges))):
        return None
    rows = np.repeat(np.arange(len(series)), np.append(missing + 1, 1))
    place = np.arange(len(rows)) - np.searchsorted(rows, rows)
    time_s = series.time_s[rows] + place * np.append(steps / (missing + 1), 0)[rows]
    level = np.where(place > 0, np.quantile(series.level, _LIMIT_QUANTILE), series.level[rows])
    return replace(series.take(rows), time_s=time_s, level=level, flux=np.sinh(level))
