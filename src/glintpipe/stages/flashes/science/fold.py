"""A pass as a picture of phase against time, in which a family of flashes is a ridge."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from glintpipe.data.arrays import Array, wrapped
from glintpipe.data.significance import REJECTION_SIGMAS
from glintpipe.series.merging import Series

BINS = 180
BIN_RAD = 2 * np.pi / BINS
_ORIGINS = 12
_MOST_BLOCKS = 48  # enough to follow a flash that lasts for a few degrees of a low pass
_FLOOR_REACH_RAD = np.radians(25)  # to each side: whatever is broader than this counts as floor
_LEAST_SMOOTHING_RAD = np.radians(1.5)
_LEAST_COVER = 0.7  # of a block's samples near a phase: with fewer, the blocks beside it help to give the floor
_LEAST_WEIGHT = 0.3  # that of one sample at 1.5 widths of the kernel


@dataclass(frozen=True)
class Fold:
    """The pictures have a row for each block of whole cycles, and a column for each bin of phase."""

    series: Series  # timed from the middle of the pass, at the object
    period_s: float

    @cached_property
    def origin(self) -> float:
        """Phase 0, as a share of a cycle. It lies where the light is faint, so that few flashes straddle it."""
        sector = (self.series.time_s / self.period_s % 1 * _ORIGINS).astype(int) % _ORIGINS
        flux = np.bincount(sector, self.series.flux, _ORIGINS)
        return float((flux + np.roll(flux, 1)).argmin() / _ORIGINS)

    @cached_property
    def cycles(self) -> Array:
        return self.series.time_s / self.period_s - self.origin

    @cached_property
    def cycles_in_block(self) -> int:
        return int(np.ceil(np.ptp(self.cycles) / _MOST_BLOCKS))

    @cached_property
    def blocks(self) -> int:
        return int(self.block_at(self.cycles[-1])) + 1

    def block_at(self, cycles: Array) -> Array:
        return ((np.floor(cycles) - np.floor(self.cycles[0])) // self.cycles_in_block).astype(int)

    def time_at(self, block: Array, phase_rad: Array | float) -> Array:
        first = np.floor(self.cycles[0]) + block * self.cycles_in_block
        return (self.origin + first + (self.cycles_in_block - 1) / 2 + phase_rad / (2 * np.pi)) * self.period_s

    @cached_property
    def step_rad(self) -> float:
        """From one sample to the next."""
        return float(2 * np.pi * np.median(self.series.cadence_s) / self.period_s)

    @property
    def smoothing_rad(self) -> float:
        return max(self.step_rad / 2, _LEAST_SMOOTHING_RAD)

    @cached_property
    def _cells(self) -> Array:
        return self.block_at(self.cycles) * BINS + np.minimum(self.cycles % 1 * BINS, BINS - 1).astype(int)

    def _sums(self, values: Array) -> Array:
        return np.bincount(self._cells, values, self.blocks * BINS).reshape(-1, BINS)

    @cached_property
    def floor(self) -> Array:
        """The running median of the level. NaN where there are no samples."""
        counts = self._sums(np.ones(len(self.series)))
        levels = self._sums(self.series.level) / np.where(counts > 0, counts, np.nan)
        reach = int(np.clip(max(_FLOOR_REACH_RAD, 3.5 * self.step_rad) / BIN_RAD, 1, BINS // 4))
        padded = np.pad(np.pad(levels, ((0, 0), (reach, reach)), "wrap"), ((2, 2), (0, 0)), constant_values=np.nan)
        windows = sliding_window_view(padded, (5, 2 * reach + 1))
        own = windows[:, :, 2]
        near = sliding_window_view(np.pad(counts, ((0, 0), (reach, reach)), "wrap"), 2 * reach + 1, axis=1).sum(axis=-1)
        sparse = near < _LEAST_COVER * self.cycles_in_block * (2 * reach + 1) * BIN_RAD / self.step_rad
        floor = _quantile(own, 0.5)
        # Samples are mostly missing because they were too faint, so the floor lies low among those that are left.
        floor[sparse] = _quantile(windows[sparse].reshape(-1, own.shape[-1] * 5), 0.2)
        return floor

    @cached_property
    def _kernel(self) -> Array:
        offsets_rad = wrapped(np.subtract.outer(np.arange(BINS), np.arange(BINS)) * BIN_RAD)
        return np.exp(-((offsets_rad / self.smoothing_rad) ** 2) / 2)

    @cached_property
    def _weights(self) -> Array:
        """NaN where no sample lies near."""
        weights = self._sums(np.ones(len(self.series))) @ self._kernel
        return np.where(weights > _LEAST_WEIGHT, weights, np.nan)

    @cached_property
    def level(self) -> Array:
        """Smoothed over a sample or so. NaN where there are no samples."""
        return self._sums(self.series.level) @ self._kernel / self._weights

    @cached_property
    def contrast(self) -> Array:
        """The same, above the floor."""
        return self._sums(self.series.level - self.floor.ravel()[self._cells]) @ self._kernel / self._weights

    @cached_property
    def contrast_sigma(self) -> Array:
        return np.sqrt(self._sums(self.series.noise**2) @ self._kernel**2) / self._weights


def _quantile(values: Array, share: float) -> Array:
    """Along the last axis, of the values that are not NaN. NumPy's own takes ten times as long."""
    ordered = np.sort(values, axis=-1)
    place = share * np.maximum(np.isfinite(values).sum(axis=-1, keepdims=True) - 1, 0)
    below, above = (np.take_along_axis(ordered, each(place).astype(int), -1)[..., 0] for each in (np.floor, np.ceil))
    return (below + above) / 2


def alternates(series: Series, period_s: float) -> bool:
    """Whether odd and even cycles differ, so that a turn takes two of them.

    Each sample is compared with the mean of the cycles before and after, which a drift of the phase hardly disturbs.
    If cycles alternate, that difference comes back three cycles later with the other sign, and with other noise.
    """
    time_s = series.time_s
    # Smoothed, a flash counts alike whether it falls on a sample or between two.
    level = np.arcsinh(np.convolve(np.pad(series.flux, 2, "edge"), [1, 4, 6, 4, 1], "valid") / 16)

    def later(values: Array, cycles: int) -> Array:
        then_s = time_s + cycles * period_s
        after = np.clip(np.searchsorted(time_s, then_s), 1, len(series) - 1)
        seen = np.abs(time_s[[after - 1, after]] - then_s).max(axis=0) < 2 * series.cadence_s
        return np.where(seen, np.interp(then_s, time_s, values), np.nan)

    difference = level - (later(level, -1) + later(level, 1)) / 2
    # The signed root keeps a few bright flashes from standing for all the cycles.
    difference = np.sign(difference) * np.sqrt(np.abs(difference))
    products = np.nan_to_num(-difference * later(difference, 3))
    by_block = np.bincount(((time_s - time_s[0]) / max(period_s / 6, 8 * series.cadence_s.min())).astype(int), products)
    return bool(by_block.sum() > REJECTION_SIGMAS * np.linalg.norm(by_block))
