"""Find a pass's glints among its humps, stars and noise."""

from dataclasses import replace
from itertools import compress

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.passes import Pass
from glintpipe.series.levelling import nearest
from glintpipe.series.merging import Series, series_of, spikes
from glintpipe.series.trains import recurs
from glintpipe.stages.glints.science import stars
from glintpipe.stages.glints.science.flashes import recurring_flashes
from glintpipe.stages.glints.science.humps import STAR_FOOT_STEPS, are_humps
from glintpipe.stages.glints.science.measurement import measure, unresolved
from glintpipe.stages.glints.science.peaks import RawPeak, peaks_at, prominent
from glintpipe.stages.glints.science.profile import fit_profiles
from glintpipe.stages.glints.science.result import BLENDED, Glint, GlintSearch, RejectedPeak

_FEWEST_SAMPLES = 12  # a peak and its two flanks
_WING_WIDTHS = 1.5  # full widths from its centre, a Gaussian is down to 0.2 %
# The rest are empirical.
_SAME_PEAK_WIDTHS = 0.6  # two tops nearer than this are noise on one peak
_SHALLOW_DIP = 0.85  # of the lower of two tops: they are one peak if the flux between them stays above this
_NARROW_STEPS = 4.0  # a spike on a peak this narrow is its core
_BRIGHT_SPIKE_MAG = 2.5  # a spike this far above a broad glint is a second glint
_SAME_FLASH_STEPS = 2.5  # a flash this near a known glint is its top

HUMP = "not clear of the variation around it, like a diffuse hump"
STAR = "as brief as a passing star, and neither recurring nor brighter than stars are likely to be"
FRAGMENT = "too little of it was seen to measure"


def _mark_clipping(series: Series, one: Pass) -> Series:
    """Three samples running at exactly the pass's highest flux are saturated, whether or not the file says so."""
    highest = one.samples.flux[series.row] == one.samples.flux.max()
    clipped = (highest[2:] & highest[1:-1] & highest[:-2]).any()
    return replace(series, saturated=series.saturated | highest) if clipped else series


def _joined(series: Series, first: RawPeak, second: RawPeak) -> RawPeak | None:
    """Merge two maxima into one peak if they coincide, or if only a short gap parts them. Else return None."""
    higher = max(first, second, key=lambda peak: series.level[peak.index])
    between = series.flux[first.index : second.index + 1]
    apart_s = second.centre_s - first.centre_s
    widths_s = first.full_width_s, second.full_width_s
    if abs(apart_s) < _SAME_PEAK_WIDTHS * max(widths_s):
        return higher
    if 0 < apart_s < 2 * sum(widths_s) and between.min() > _SHALLOW_DIP * min(between[0], between[-1]):
        middle_s = (first.centre_s + second.centre_s) / 2
        return replace(higher, centre_s=middle_s, full_width_s=apart_s + sum(widths_s) / 2)
    return None


def _merged(series: Series, peaks: list[RawPeak]) -> list[RawPeak]:
    kept: list[RawPeak] = []
    for peak in peaks:
        if kept and (joined := _joined(series, kept[-1], peak)):
            kept[-1] = joined
        else:
            kept.append(peak)
    return kept


def _fitted(one: Pass, smooth: Series) -> tuple[list[tuple[RawPeak, Glint]], list[RejectedPeak]]:
    """Find and fit the peaks of a series that has no spikes."""
    peaks = _merged(smooth, peaks_at(smooth, prominent(smooth)))
    profiles = fit_profiles(smooth, peaks)
    humps = are_humps(smooth, peaks, profiles)
    rejected = [RejectedPeak(float(peak.centre_s), HUMP) for peak in compress(peaks, humps)]
    kept = [(peak, profile) for peak, profile, hump in zip(peaks, profiles, humps, strict=True) if not hump]
    centres_s, widths_s = np.array([[peak.centre_s, peak.full_width_s] for peak, _ in kept]).reshape(-1, 2).T
    touching = np.pad(np.diff(centres_s) < _WING_WIDTHS * (widths_s[1:] + widths_s[:-1]), 1)
    found = []
    for k, (peak, profile) in enumerate(kept):
        if glint := measure(one, smooth, peak, profile, blended=bool(touching[k] or touching[k + 1])):
            found.append((peak, glint))
        else:
            rejected.append(RejectedPeak(float(peak.centre_s), FRAGMENT))
    return found, rejected


def _with_spikes(
    one: Pass, series: Series, alone: Array, fitted: list[tuple[RawPeak, Glint]]
) -> tuple[list[tuple[RawPeak, Glint]], list[RejectedPeak]]:
    """A spike on a narrow peak is its core, and replaces it. One on a broad glint is a star, unless very bright."""
    centres_s = np.array([peak.centre_s for peak, _ in fitted])
    found = dict(enumerate(fitted))
    rejected = []
    for key, spike in enumerate(peaks_at(series, np.flatnonzero(alone)), len(fitted)):
        glint = unresolved(one, series, spike)
        step_s = series.cadence_s[spike.index]
        if spike.full_width_s > 2 * step_s:
            continue  # it is the peak beneath that stands out
        k = int(nearest(centres_s, np.array(spike.centre_s))) if fitted else 0
        beneath = fitted[k][0] if fitted else None
        if not beneath or abs(beneath.centre_s - spike.centre_s) > _WING_WIDTHS * beneath.full_width_s:
            found[key] = spike, glint
        elif beneath.full_width_s < _NARROW_STEPS * step_s:
            found[k] = replace(spike, foot_s=max(spike.foot_s, beneath.foot_s)), glint
        elif glint.contrast_mag > _BRIGHT_SPIKE_MAG:
            found[key] = spike, replace(glint, flags=(BLENDED, *glint.flags))
        else:
            rejected.append(RejectedPeak(glint.peak_s, STAR))
    return sorted(found.values(), key=lambda pair: pair[1].peak_s), rejected


def _with_flashes(one: Pass, series: Series, glints: list[Glint], rejected: list[RejectedPeak]) -> GlintSearch:
    """A flash counts unless it is the top of a glint that is known already."""
    known_s = np.array([-np.inf, *(glint.peak_s for glint in glints), np.inf])
    for flash in recurring_flashes(series):
        reach_s = _SAME_FLASH_STEPS * series.cadence_s[flash.index]
        if np.abs(known_s[nearest(known_s, np.array(flash.centre_s))] - flash.centre_s) > reach_s:
            glints = [*glints, unresolved(one, series, flash)]
            rejected = [each for each in rejected if abs(each.peak_s - flash.centre_s) > reach_s]
    return GlintSearch(sorted(glints, key=lambda each: each.peak_s), sorted(rejected, key=lambda each: each.peak_s))


def search_glints(one: Pass) -> GlintSearch:
    """Return the glints and the rejected peaks in order of time. Raise InsufficientData for too short a pass."""
    series = _mark_clipping(series_of(one, _FEWEST_SAMPLES), one)
    alone = spikes(series)
    fitted, humps = _fitted(one, series.take(~alone))
    found, rejected = _with_spikes(one, series, alone, fitted)
    peaks_s = np.array([glint.peak_s for _, glint in found])
    crossing_s = stars.crossing_s(one)
    steps_s = np.interp(peaks_s, series.time_s, series.cadence_s).tolist()
    glints: list[Glint] = []
    for k, ((peak, glint), step_s) in enumerate(zip(found, steps_s, strict=True)):
        if (
            peak.foot_s > STAR_FOOT_STEPS * step_s + crossing_s
            or stars.outshines_stars(glint.peak_mag, glint.contrast_mag)
            or recurs(k, peaks_s, series.time_s, step_s)
        ):
            glints.append(glint)
        else:
            rejected.append(RejectedPeak(glint.peak_s, STAR))
    return _with_flashes(one, series, glints, humps + rejected)


def find_glints(one: Pass) -> list[Glint]:
    return search_glints(one).glints
