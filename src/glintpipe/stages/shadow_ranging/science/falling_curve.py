"""A light curve as the search for fades sees it: running from light to dark, and in bins of any width."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from glintpipe.data.arrays import Array


class Bins(NamedTuple):
    time_s: Array
    flux: Array
    counts: Array


def binned(time_s: Array, flux: Array, width_s: float) -> Bins:
    """The median of each bin, so that glints and stars count little. Times are sorted; empty bins are left out."""
    if not len(time_s):
        return Bins(time_s, flux, np.zeros(0, int))
    index = ((time_s - time_s[0]) // width_s).astype(np.int64)
    starts = np.flatnonzero(np.diff(index, prepend=-1))
    counts = np.diff(starts, append=len(index))
    ordered = flux[np.lexsort((flux, index))]
    medians = (ordered[starts + (counts - 1) // 2] + ordered[starts + counts // 2]) / 2
    return Bins(np.add.reduceat(time_s, starts) / counts, medians, counts)


@dataclass(frozen=True)
class FallingCurve:
    """Time runs forwards for an entry and backwards for an exit, so that the light falls in both."""

    kind: str
    time_s: Array  # increasing
    flux: Array
    noise: Array

    @property
    def sign(self) -> int:
        return 1 if self.kind == "entry" else -1

    @property
    def cadence_s(self) -> float:
        return float(np.median(np.diff(self.time_s)))

    def take(self, rows: slice | Array) -> Self:
        return type(self)(self.kind, self.time_s[rows], self.flux[rows], self.noise[rows])

    def between(self, start_s: float, stop_s: float) -> Self:
        return self.take(slice(*np.searchsorted(self.time_s, [start_s, stop_s])))

    def binned(self, width_s: float) -> Bins:
        return binned(self.time_s, self.flux, width_s)
