"""Treat gaps as non-detections, where an object sinks below the detection limit on every turn."""

from dataclasses import replace

import numpy as np

from glintpipe.series.merging import GAP_STEPS, Series

# The samples beside the gaps must be faint: by their mean rank among all, and by the rank-sum test.
_MOST_EDGE_RANK = 0.3  # empirical
_LEAST_Z_SCORE = 3.5  # gaps at random times pass 2e-4 of the time
_LIMIT_QUANTILE = 0.02
_MOST_FILLED = 8  # times the samples, to limit the cost


def with_dropouts(series: Series) -> Series | None:
    """Fill the gaps at the detection limit. Return None unless the object is faint as it enters and leaves them."""
    steps = np.diff(series.time_s)
    cadence_s = float(np.quantile(series.cadence_s, 0.25))
    gaps = np.flatnonzero(steps > GAP_STEPS * cadence_s)
    missing = np.maximum(np.rint(steps / cadence_s).astype(int) - 1, 0)
    if not len(gaps) or missing.sum() > _MOST_FILLED * len(series):
        return None
    edges = np.union1d(gaps, gaps + 1)
    rank = series.level.argsort().argsort()[edges].mean() / len(series)
    if rank > min(_MOST_EDGE_RANK, 0.5 - _LEAST_Z_SCORE / np.sqrt(12 * len(edges))):
        return None
    rows = np.repeat(np.arange(len(series)), np.append(missing + 1, 1))
    place = np.arange(len(rows)) - np.searchsorted(rows, rows)
    time_s = series.time_s[rows] + place * np.append(steps / (missing + 1), 0)[rows]
    level = np.where(place > 0, np.quantile(series.level, _LIMIT_QUANTILE), series.level[rows])
    return replace(series.take(rows), time_s=time_s, level=level, flux=np.sinh(level))
