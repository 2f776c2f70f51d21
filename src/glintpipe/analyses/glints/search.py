"""Find a pass's glints, measure them, and flag those whose measurement is impaired."""

import math
from dataclasses import replace

import numpy as np

from glintpipe.analyses.glints import stars
from glintpipe.analyses.glints.peaks import GAP_STEPS, Peak, isolate_all, prominent
from glintpipe.analyses.glints.profile import Profile, fit_profiles
from glintpipe.analyses.glints.result import (
    BLENDED,
    CUT,
    HALF_HEIGHT_WIDTHS,
    MISSHAPEN,
    SATURATED,
    UNRESOLVED,
    Glint,
    GlintSearch,
    RejectedPeak,
)
from glintpipe.analyses.series.merging import Series, series_of, spikes
from glintpipe.data.passes import Pass
from glintpipe.data.photometry import MAG_PER_LOG, mag_from_flux

FEWEST_SAMPLES = 12
_BOUND_SIGMAS = 3.0
_SHAPE_ERROR = 0.005  # of the width: the lobe is only nearly Gaussian, and the sweep only nearly steady
_BOUND_MARGIN = 0.01
_IMPAIRED_FACTOR = 1.3
_RESOLVED_STEPS = 0.6  # the least width, in cadences
_MISSHAPEN_LEVEL = 0.1
_VAGUEST_LOG_WIDTH = 0.35
_CORE_WIDTHS = 2.5

HUMP = "not clear of the variation around it, like a diffuse hump"
STAR = "as brief as a passing star, and neither recurring nor brighter than stars are likely to be"
FRAGMENT = "too little of it was seen to measure"


def _mark_clipping(series: Series, one: Pass) -> Series:
    """Three samples running at exactly the pass's highest flux are saturated, whether or not the file says so."""
    highest = one.samples.flux[series.row] == one.samples.flux.max()
    clipped = (highest[2:] & highest[1:-1] & highest[:-2]).any()
    return replace(series, saturated=series.saturated | highest) if clipped else series


def _distinct(series: Series, peaks: list[Peak]) -> list[Peak]:
    """Of two maxima within one peak, as on either side of a short gap, keep the higher."""
    kept: list[Peak] = []
    for peak in peaks:
        if kept and abs(peak.centre_s - kept[-1].centre_s) < 0.6 * max(peak.full_width_s, kept[-1].full_width_s):
            kept[-1] = max(kept[-1], peak, key=lambda candidate: series.level[candidate.index])
        else:
            kept.append(peak)
    return kept


def _impairments(series: Series, peak: Peak, profile: Profile) -> list[str]:
    reach_s = _CORE_WIDTHS * profile.width_s
    first, last = np.searchsorted(series.time_s, [profile.centre_s - reach_s, profile.centre_s + reach_s])
    steps_s = np.diff(series.time_s[max(first - 1, 0) : last + 1])
    tests = {
        CUT: first == 0 or last == len(series) or steps_s.max() > GAP_STEPS * series.cadence_s[peak.index],
        SATURATED: series.saturated[peak.index] or series.saturated[first:last].any(),
        MISSHAPEN: profile.misfit > _MISSHAPEN_LEVEL,
    }
    return [flag for flag, holds in tests.items() if holds]


def _unresolved(one: Pass, series: Series, peak: Peak) -> Glint:
    """All that the samples say without a fit. Half height is reached within a step of where it seems to be."""
    index, step_s = peak.index, float(series.cadence_s[peak.index])
    return Glint(
        peak_s=float(peak.centre_s),
        peak_sigma_s=step_s / math.sqrt(12),
        width_s=math.nan,
        width_sigma_s=math.nan,
        width_min_s=math.nan,
        width_max_s=float(peak.full_width_s + step_s) / HALF_HEIGHT_WIDTHS,
        peak_mag=float(mag_from_flux(one.samples.flux[series.row[index]])),
        contrast_mag=MAG_PER_LOG * math.log(series.flux[index] / peak.floor) if peak.floor > 0 else math.nan,
        significance=float(peak.significance),
        flags=(SATURATED, UNRESOLVED) if series.saturated[index] else (UNRESOLVED,),
    )


def _measure(one: Pass, series: Series, peak: Peak, profile: Profile, blended: bool) -> Glint | None:
    """None for a fragment."""
    glint, step_s = _unresolved(one, series, peak), series.cadence_s[peak.index]
    flags = _impairments(series, peak, profile) + [BLENDED] * blended
    vague = profile.log_width_sigma > _VAGUEST_LOG_WIDTH
    if vague and CUT in flags:
        return None
    if vague or profile.width_s < _RESOLVED_STEPS * max(step_s, series.exposure_s[peak.index]):
        return replace(glint, flags=tuple(sorted({*flags, UNRESOLVED} - {MISSHAPEN})))
    log_sigma = math.hypot(profile.log_width_sigma, _SHAPE_ERROR)
    factor = math.exp(_BOUND_SIGMAS * log_sigma + _BOUND_MARGIN)
    least_s, most_s = profile.width_s / factor, profile.width_s * factor
    if MISSHAPEN in flags or BLENDED in flags:
        # A Gaussian is the wrong shape, so the bounds also take in the width read straight off the samples.
        direct_s = peak.full_width_s / HALF_HEIGHT_WIDTHS
        least_s, most_s = min(least_s, direct_s / _IMPAIRED_FACTOR), max(most_s, direct_s * _IMPAIRED_FACTOR)
    return replace(
        glint,
        peak_s=float(profile.centre_s),
        peak_sigma_s=math.hypot(profile.centre_sigma_s, _SHAPE_ERROR * profile.width_s),
        width_s=float(profile.width_s),
        width_sigma_s=float(profile.width_s * log_sigma),
        width_min_s=float(least_s),
        width_max_s=float(most_s),
        flags=tuple(sorted(flags)),
    )


def _fitted(one: Pass, smooth: Series) -> tuple[list[tuple[Peak, Glint]], list[RejectedPeak]]:
    """The peaks of a series that has no spikes."""
    tops = prominent(smooth)
    isolated = isolate_all(smooth, tops)
    rejected = [RejectedPeak(float(smooth.time_s[i]), HUMP) for i, p in zip(tops, isolated, strict=True) if p is None]
    peaks = _distinct(smooth, [peak for peak in isolated if peak])
    centres_s, widths_s = np.array([[p.centre_s, p.full_width_s] for p in peaks]).reshape(-1, 2).T
    touching = np.pad(np.diff(centres_s) < 1.5 * (widths_s[1:] + widths_s[:-1]), 1)
    found = []
    for k, (peak, profile) in enumerate(zip(peaks, fit_profiles(smooth, peaks), strict=True)):
        if glint := _measure(one, smooth, peak, profile, bool(touching[k] or touching[k + 1])):
            found.append((peak, glint))
        else:
            rejected.append(RejectedPeak(float(peak.centre_s), FRAGMENT))
    return found, rejected


def search_glints(one: Pass) -> GlintSearch:
    """The glints in order of time, and the peaks turned down. Raises InsufficientData if there is nothing to search."""
    series = _mark_clipping(series_of(one, FEWEST_SAMPLES), one)
    alone = spikes(series)
    found, rejected = _fitted(one, series.take(~alone))
    for peak in isolate_all(series, np.flatnonzero(alone)):
        if peak and peak.lit <= 3:
            found.append((peak, _unresolved(one, series, peak)))
    found.sort(key=lambda pair: pair[1].peak_s)
    peaks_s, crossing_s = np.array([glint.peak_s for _, glint in found]), stars.crossing_s(one)
    glints: list[Glint] = []
    for k, (peak, glint) in enumerate(found):
        step_s = float(np.interp(glint.peak_s, series.time_s, series.cadence_s))
        brief = peak.lit <= 2 or UNRESOLVED in glint.flags or peak.full_width_s < step_s + crossing_s
        if (
            not brief
            or stars.outshines_stars(glint.peak_mag, glint.contrast_mag)
            or stars.recurs(k, peaks_s, series.time_s, step_s)
        ):
            glints.append(glint)
        else:
            rejected.append(RejectedPeak(glint.peak_s, STAR))
    return GlintSearch(glints, sorted(rejected, key=lambda peak: peak.peak_s))


def find_glints(one: Pass) -> list[Glint]:
    return search_glints(one).glints
