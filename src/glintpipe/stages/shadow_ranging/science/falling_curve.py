"""A light curve as the search for fades sees it: running from light to dark, and in bins of any width."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import binary_dilation, median_filter

from glintpipe.data.arrays import Array, bin_means, bin_medians
from glintpipe.data.significance import REJECTION_SIGMAS

_MEDIAN_NOISE = np.sqrt(np.pi / 2)  # the standard error of a median, over that of a mean
_GLINT_RATIO = 1.5  # over the running median: the 0.4 mag at which the search for glints starts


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

    def binned(self, width_s: float) -> Self:
        """The median of each bin, so that glints and stars count little. Empty bins are left out."""
        index = (self.time_s - self.time_s[:1]) // width_s
        _, starts, counts = np.unique(index, return_index=True, return_counts=True)
        medians = bin_medians(self.flux[np.lexsort((self.flux, index))], starts)
        noise = _MEDIAN_NOISE * bin_means(self.noise, starts) / np.sqrt(counts)
        return type(self)(self.kind, bin_means(self.time_s, starts), medians, noise)

    def without_glints(self, samples: int) -> Self:
        """Leave out peaks of up to so many samples, and their neighbours. A running median follows a fade exactly."""
        smooth = median_filter(self.flux, 2 * samples + 1, mode="nearest")
        return self.take(~binary_dilation(self.flux > _GLINT_RATIO * smooth + REJECTION_SIGMAS * self.noise))
