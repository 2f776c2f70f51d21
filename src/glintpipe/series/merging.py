"""Merge a pass into one value an instant, on an asinh scale, which evens the noise and allows negative fluxes."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from glintpipe.data.arrays import SIGMA_PER_MAD, Array, bin_means
from glintpipe.data.passes import Pass
from glintpipe.data.photometry import SATURATED, STAR_IN_APERTURE
from glintpipe.data.significance import DETECTION_SIGMAS
from glintpipe.errors import InsufficientData
from glintpipe.series.levelling import camera_cadence_s, levelled_flux

GAP_STEPS = 3.5  # a longer step has lost three samples or more
FAINT_NOISE = 0.5  # the noise of the faintest samples, in the units of Series.flux
_NOISE_SAMPLES = 48
_LEAST_NOISE = 1e-3  # noiseless simulations must not divide by zero
_FAINT_SHARE = 0.25  # of the samples, whose noise is the sky's
_SAME_INSTANT_STEPS = 0.25  # cameras that fire this close are merged
_SPIKE_CLEARANCE = 0.6  # of its jump, above both neighbours: a step is no spike; empirical
_LEAST_SPIKE = 0.15  # in level: less may be scintillation; empirical
_SPIKE_SHARPNESS = 4  # a resolved peak's neighbours rise with it; empirical


@dataclass(frozen=True)
class Series:
    """Times increase strictly. `level` is asinh(flux): the logarithm of a flux well above the noise."""

    time_s: Array
    flux: Array
    level: Array
    noise: Array  # of `level`, measured from the scatter nearby, since files' errors cannot be trusted
    cadence_s: Array  # the usual step nearby
    exposure_s: Array
    saturated: Array
    row: Array  # the sample's first row in the pass

    def __len__(self) -> int:
        return len(self.time_s)

    def take(self, rows: Array | slice) -> Self:
        return replace(self, **{f.name: getattr(self, f.name)[rows] for f in fields(self)})


def running_median(values: Array, width: int) -> Array:
    """Interpolate between the medians of half-overlapping blocks, which costs far less than a true running median."""
    if len(values) <= width:
        return np.full(len(values), np.median(values))
    starts = np.unique(np.append(np.arange(0, len(values) - width, width // 2), len(values) - width))
    medians = np.median(np.lib.stride_tricks.sliding_window_view(values, width)[starts], axis=1)
    return np.interp(np.arange(len(values)), starts + (width - 1) / 2, medians)


def point_to_point_noise(values: Array) -> Array:
    """Return absolute third differences, scaled so that for white noise their median is its standard deviation."""
    return np.pad(np.abs(np.diff(values, 3)), (1, 2), "edge") * SIGMA_PER_MAD / np.sqrt(20)


def _flux_unit(flux: Array) -> float:
    nearby = np.convolve(np.pad(flux, 2, "edge"), np.ones(5), "valid")
    faint_noise = np.median(point_to_point_noise(flux)[nearby <= np.quantile(nearby, _FAINT_SHARE)])
    return float(max(faint_noise / FAINT_NOISE, 1e-3 * np.median(flux[flux > 0])))


def series_of(one: Pass, fewest: int) -> Series:
    """Bring filters and cameras to one scale, average simultaneous samples, and drop those flagged for a star."""
    rows = np.flatnonzero((one.flags & STAR_IN_APERTURE) == 0)
    time_s = one.time_s[rows] if len(rows) else np.zeros(0)
    if (times := np.count_nonzero(np.diff(time_s)) + bool(len(rows))) < fewest:
        raise InsufficientData(f"it takes {fewest} samples at different times, and there are {times}")
    samples = one.samples if len(rows) == len(one) else one.samples.take(rows)
    cadence_s = camera_cadence_s(samples, time_s)
    starts = np.flatnonzero(np.diff(time_s, prepend=-np.inf) > _SAME_INSTANT_STEPS * cadence_s)
    if len(starts) < fewest:
        starts = np.flatnonzero(np.diff(time_s, prepend=-np.inf) > 0)
    flux = bin_means(levelled_flux(samples, time_s, cadence_s, one.filter_offsets_mag), starts)
    if not (flux > 0).any():
        raise InsufficientData("no sample has a positive flux")
    flux = flux / _flux_unit(flux)
    level = np.arcsinh(flux)
    merged_s = bin_means(time_s, starts)
    step_s = np.diff(merged_s)
    return Series(
        time_s=merged_s,
        flux=flux,
        level=level,
        noise=np.maximum(running_median(point_to_point_noise(level), _NOISE_SAMPLES), _LEAST_NOISE),
        cadence_s=np.maximum(running_median(np.append(step_s, step_s[-1]), _NOISE_SAMPLES), cadence_s),
        exposure_s=bin_means(one.exposure_s[rows], starts),
        saturated=bin_means((one.flags[rows] & SATURATED).astype(float), starts) > 0,
        row=rows[starts],
    )


def spikes(series: Series) -> Array:
    """Mark the samples that jump alone out of a curve that is otherwise smooth there."""
    level = np.pad(series.level, 2, "reflect")
    inner = (level[1:-3] + level[3:-1]) / 2
    outer = (level[:-4] + level[4:]) / 2
    jump = series.level - inner
    clear_of_both = series.level - np.maximum(level[1:-3], level[3:-1]) > _SPIKE_CLEARANCE * jump
    high = jump > np.maximum(DETECTION_SIGMAS * series.noise, _LEAST_SPIKE)
    return clear_of_both & high & (jump > _SPIKE_SHARPNESS * (inner - outer))
