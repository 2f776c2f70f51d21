"""Turn a peak and its fit into a glint, with bounds on its width and flags for what impairs them."""

import math
from dataclasses import replace

import numpy as np

from glintpipe.data.arrays import FWHM_PER_SIGMA
from glintpipe.data.passes import Pass
from glintpipe.data.photometry import MAG_PER_LOG, mag_from_flux
from glintpipe.data.significance import SIGNIFICANT_SIGMAS
from glintpipe.series.merging import GAP_STEPS, Series
from glintpipe.stages.glints.science.peaks import RawPeak
from glintpipe.stages.glints.science.profile import GaussianFit
from glintpipe.stages.glints.science.result import (
    BLENDED,
    CUT,
    MISSHAPEN,
    SATURATED,
    UNRESOLVED,
    Glint,
)

_CORE_WIDTHS = 2.5  # standard deviations, which hold 99 % of a glint's light
# The rest are empirical. benchmarks/glints.py measures how often the errors and the bounds hold the truth.
_SHAPE_ERROR = 0.005  # of the width: the lobe is only nearly Gaussian, and the sweep only nearly steady
_SKEW_ERROR = 0.03  # of the width: how far a changing sweep moves the peak
_BOUND_MARGIN = 0.04  # of the width
_RESOLVED_STEPS = 0.6  # the least width, in cadences
_WORST_LOG_SIGMA = 0.35  # a fit with a larger error does not constrain the width
_DIRECT_LOG_SIGMA = 0.25  # of a width read straight off the samples
_DIRECT_FACTOR = 1.3  # the bounds on such a width


def _impairments(series: Series, peak: RawPeak, profile: GaussianFit) -> list[str]:
    reach_s = _CORE_WIDTHS * profile.width_s
    first, last = np.searchsorted(series.time_s, [profile.centre_s - reach_s, profile.centre_s + reach_s])
    steps_s = np.diff(series.time_s[max(first - 1, 0) : last + 1])
    tests = {
        CUT: first == 0 or last == len(series) or steps_s.max() > GAP_STEPS * series.cadence_s[peak.index],
        SATURATED: series.saturated[peak.index] or series.saturated[first:last].any(),
        MISSHAPEN: profile.misshapen,
    }
    return [flag for flag, holds in tests.items() if holds]


def unresolved(one: Pass, series: Series, peak: RawPeak) -> Glint:
    """Describe a glint without a fit. Half height is reached within a step of where it seems to be."""
    index = peak.index
    step_s = float(series.cadence_s[index])
    return Glint(
        peak_s=float(peak.centre_s),
        peak_sigma_s=step_s / math.sqrt(12),
        width_s=math.nan,
        width_sigma_s=math.nan,
        width_min_s=math.nan,
        width_max_s=float(peak.full_width_s + step_s) / FWHM_PER_SIGMA,
        peak_mag=float(mag_from_flux(one.samples.flux[series.row[index]])),
        contrast_mag=MAG_PER_LOG * math.log(series.flux[index] / peak.floor) if peak.floor > 0 else math.nan,
        significance=float(peak.significance),
        flags=(SATURATED, UNRESOLVED) if series.saturated[index] else (UNRESOLVED,),
    )


def measure(one: Pass, series: Series, peak: RawPeak, profile: GaussianFit, *, blended: bool) -> Glint | None:
    """Return None if too little of the peak was seen to constrain its width."""
    glint = unresolved(one, series, peak)
    resolution_s = max(series.cadence_s[peak.index], series.exposure_s[peak.index])
    flags = _impairments(series, peak, profile) + [BLENDED] * blended
    unconstrained = profile.log_width_sigma > _WORST_LOG_SIGMA
    if unconstrained and CUT in flags:
        return None
    direct_s = peak.full_width_s / FWHM_PER_SIGMA
    if (direct_s if unconstrained else profile.width_s) < _RESOLVED_STEPS * (1 + unconstrained) * resolution_s:
        return replace(glint, flags=tuple(sorted({*flags, UNRESOLVED} - {MISSHAPEN})))
    if unconstrained:
        profile = replace(profile, centre_s=peak.centre_s, centre_sigma_s=direct_s / 3)
        profile = replace(profile, width_s=direct_s, log_width_sigma=_DIRECT_LOG_SIGMA)
        flags = [*{*flags, MISSHAPEN}]
    log_sigma = math.hypot(profile.log_width_sigma, _SHAPE_ERROR)
    factor = math.exp(SIGNIFICANT_SIGMAS * log_sigma + _BOUND_MARGIN)
    least_s = profile.width_s / factor
    most_s = profile.width_s * factor
    if MISSHAPEN in flags or BLENDED in flags:
        # A Gaussian is the wrong shape, so the bounds also take in the width read straight off the samples.
        least_s = min(least_s, direct_s / _DIRECT_FACTOR)
        most_s = max(most_s, direct_s * _DIRECT_FACTOR)
    return replace(
        glint,
        peak_s=float(profile.centre_s),
        peak_sigma_s=math.hypot(profile.centre_sigma_s, _SKEW_ERROR * profile.width_s),
        width_s=float(profile.width_s),
        width_sigma_s=float(profile.width_s * log_sigma),
        width_min_s=float(least_s),
        width_max_s=float(most_s),
        flags=tuple(sorted(flags)),
    )
