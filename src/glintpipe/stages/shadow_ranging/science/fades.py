"""Entries into the Earth's shadow and exits from it, told from other changes of light by photometry alone."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import median_filter

from glintpipe.data.arrays import Array, robust_sigma
from glintpipe.errors import InsufficientData
from glintpipe.stages.shadow_ranging.science.candidates import (
    SHORTEST_FADE_S,
    Candidate,
    between,
    binned,
    cadence_s,
    find_candidates,
)
from glintpipe.stages.shadow_ranging.science.profile import Profile, fit_profile

FAINTEST_NEEDED = 0.3  # of full light: the fade must be followed this far down
FAINTEST_IF_STEADY = 0.4
STEADY = 0.08  # the scatter of an object whose own variation the fit explains
DARK = 0.06  # of full light: refracted sunlight stays below this
SHAPE_TOLERANCE = 0.05  # of full light, in three bins of four: real fades are not quite the model's
REMEMBERED_FADES = 40
SHORTEST_ORBIT_S = 5000.0
# A fade's length times its eclipse's: twice the narrowest penumbra over the greatest acceleration across the edge.
LEAST_FADE_TIMES_ECLIPSE_S2 = 1500.0
_RETURNED_LEVEL = 0.4  # of the sunlit level: the light is back
_RETURNED_RISE = 2.5  # over the faintest so far, so that the fade's own start does not count
_NOISE_JITTER_SHARE = 0.7  # of the scatter: for white noise the two are equal
_BRIGHTEST_NOISE = 0.15  # of the sunlit level: more is the object, however it jitters
_FADE_BEGUN = 0.95  # of full sunlight
_FADE_ENDED = 0.02  # of full sunlight
_FEWEST_FADING_BINS = 4  # twice the fit's unknowns
_MID_FADE_LOW = 0.25  # a step has no sample between this share of the light
_MID_FADE_HIGH = 0.75  # and this
_SEEN_TO_THE_END = 0.1  # of full sunlight: a fade followed so far shows its whole shape
_CLEAN_SUNLIT_FADES = 0.3  # the least sunlit track before a clean fade
_SUNLIT_FADES = 0.8  # and before any other, whose trend must be learnt
_BELOW_OWN_MINIMA = 0.5  # a fade must go well under the object's own minima
_LEAST_DEPTH_SCATTERS = 5  # and be no chance dip
_LEAST_DURATION_SIGMAS = 7  # a fade timed worse than this share of itself is not told from a trend
_UPPER_QUARTILE_SCATTERS = 1.2  # three quarters of a Gaussian's misses lie within this


@dataclass(frozen=True)
class Fade:
    """Times are on the clock of the light curve. The arrays are the fitted bins, in units of `own` at half light."""

    kind: str  # "entry" or "exit"
    half_s: float
    sigma_s: float
    duration_s: float
    faintest: float  # the share of sunlight at the faintest bin
    eclipse_s: float  # from half light until the light is back; infinite if it never is
    refusal: str  # why it is no crossing; empty if it is one
    time_s: Array
    flux: Array
    own: Array
    light: Array
    evidence: float = np.nan  # only through real air: see `whole_fade.Timing`


def return_of_light(time_s: Array, flux: Array, candidate: Candidate) -> tuple[float, float]:
    """The last moment that belongs to this fall, and when the light is back; infinite if it never is."""
    rows = between(time_s, candidate.time_s, candidate.time_s + max(SHORTEST_ORBIT_S / 2, 4 * candidate.scale_s))
    bins = binned(time_s[rows], flux[rows], candidate.scale_s / 6)
    level = median_filter(bins.flux / candidate.level, 3, mode="nearest")
    back = np.flatnonzero((level > _RETURNED_LEVEL) & (level > _RETURNED_RISE * np.minimum.accumulate(level)))
    if not len(back):
        return np.inf, np.inf
    back_s = float(bins.time_s[back[0]])
    return (candidate.time_s + back_s) / 2, back_s


def _deepest_earlier(profile: Profile, time_s: Array, flux: Array) -> float:
    """The deepest minimum well before the fade, over the level around it. A slow spin hides from the fit's window."""
    rows = between(time_s, profile.half_s - REMEMBERED_FADES * profile.duration_s, profile.half_s - profile.duration_s)
    level = binned(time_s[rows], flux[rows], profile.duration_s / 8).flux
    around = median_filter(level, 65, mode="reflect")
    return float(np.min(median_filter(level, 3, mode="nearest")[around > 0] / around[around > 0], initial=1))


def _light_left(level: Array) -> float:
    """The share of full light after a fade, or zero where it may be all noise."""
    if len(level) < 3:
        return 0.0
    # A table of magnitudes holds only the positive half of the noise, whose level is about its scatter.
    # Noise changes from sample to sample; an object that is still in view changes more slowly.
    jitter, median = robust_sigma(np.diff(level)) / np.sqrt(2), float(np.median(level))
    noise = jitter > _NOISE_JITTER_SHARE * robust_sigma(level) and median < min(DARK + 2 * jitter, _BRIGHTEST_NOISE)
    return 0.0 if noise else median


def _refusal(profile: Profile, time_s: Array, flux: Array, eclipse_s: float) -> str:
    """Why a fitted fall is no entry into the shadow. The samples end before any return of the light."""
    half_s, duration_s, bins, light = profile.half_s, profile.duration_s, profile.bins, profile.light
    if duration_s < SHORTEST_FADE_S:
        return f"a step: no orbit crosses the penumbra in under {SHORTEST_FADE_S:.0f} s"
    fading = (light < _FADE_BEGUN) & (light > _FADE_ENDED)
    if fading.sum() < _FEWEST_FADING_BINS or not ((light > _MID_FADE_LOW) & (light < _MID_FADE_HIGH)).any():
        return "too few samples in the fade to tell it from a step"
    if light.min() > (FAINTEST_IF_STEADY if profile.scatter < STEADY else FAINTEST_NEEDED):
        return f"the track ends with {light.min():.0%} of the light left"
    after = flux[between(time_s, half_s + 0.55 * duration_s, half_s + 3 * duration_s)]
    if (left := _light_left(after / np.interp(half_s, bins.time_s, profile.trend))) > DARK:
        return f"{left:.0%} of the light remains, as behind a cloud"
    sunlit = light == 1
    clean = profile.scatter < STEADY and light.min() < _SEEN_TO_THE_END
    if sunlit.sum() < 2 or np.ptp(bins.time_s[sunlit]) < (_CLEAN_SUNLIT_FADES if clean else _SUNLIT_FADES) * duration_s:
        return "too little sunlit track to tell a fade from a trend"

    smooth = median_filter(bins.flux / profile.trend, 3, mode="nearest")
    lowest, faintest = min(smooth[sunlit].min(), _deepest_earlier(profile, time_s, flux)), smooth[~sunlit].min()
    if faintest > _BELOW_OWN_MINIMA * lowest or np.log(max(faintest, 0.01)) > -_LEAST_DEPTH_SCATTERS * profile.scatter:
        return "the object's own minima are nearly as deep"
    if profile.sigma_s > duration_s / _LEAST_DURATION_SIGMAS:
        return "the object varies too much for the half light to be timed"
    misses = np.abs(bins.flux / profile.own - light)[fading]
    if np.percentile(misses, 75) > SHAPE_TOLERANCE + _UPPER_QUARTILE_SCATTERS * profile.scatter:
        return "the fade does not have the penumbra's shape"

    if eclipse_s < max(duration_s, LEAST_FADE_TIMES_ECLIPSE_S2 / duration_s):
        return f"the light is back after {eclipse_s:.0f} s, too soon for an eclipse"
    return ""


def _entries(time_s: Array, flux: Array) -> list[Fade]:
    fades: list[Fade] = []
    for candidate in find_candidates(time_s, flux):
        stop_s, back_s = return_of_light(time_s, flux, candidate)
        rows = between(time_s, -np.inf, stop_s)
        try:
            profile = fit_profile(time_s[rows], flux[rows], candidate)
        except InsufficientData:
            continue  # no steady sunlit stretch comes before it
        eclipse_s = back_s - profile.half_s
        full = np.interp(profile.half_s, profile.bins.time_s, profile.own)
        fades.append(
            Fade(
                kind="entry",
                half_s=profile.half_s,
                sigma_s=profile.full_sigma_s,
                duration_s=profile.duration_s,
                faintest=float(profile.light.min()),
                eclipse_s=eclipse_s,
                refusal=_refusal(profile, time_s[rows], flux[rows], eclipse_s),
                time_s=profile.bins.time_s,
                flux=profile.bins.flux / full,
                own=profile.own / full,
                light=profile.light,
            )
        )
    return _without_repeats(distinct(fades))


def distinct(fades: list[Fade]) -> list[Fade]:
    """Of fits to the same fall, the likeliest or the longest that passes: a shorter one has seen only a part."""
    kept: list[Fade] = []
    for fade in sorted(
        fades, key=lambda one: (bool(one.refusal), -np.nan_to_num(one.evidence, nan=-np.inf), -one.duration_s)
    ):
        if all(abs(fade.half_s - other.half_s) > (fade.duration_s + other.duration_s) / 2 for other in kept):
            kept.append(fade)
    return kept


def _without_repeats(fades: list[Fade]) -> list[Fade]:
    # A minimum that recovered shows that the object, or the sky, can go this dark by itself.
    dark = [fade for fade in fades if not fade.refusal or (np.isfinite(fade.eclipse_s) and fade.faintest < DARK)]
    return [
        replace(fade, refusal="the light goes out more than once in an orbit")
        if not fade.refusal and any(0 < abs(fade.half_s - other.half_s) < SHORTEST_ORBIT_S for other in dark)
        else fade
        for fade in fades
    ]


def find_fades(time_s: Array, flux: Array) -> list[Fade]:
    """Every deep fall and rise, in order of time, with its verdict. `time_s` is sorted; flux may be negative."""
    if not np.isfinite(cadence_s(time_s)):
        return []
    exits = [
        replace(fade, kind="exit", half_s=-fade.half_s, time_s=-fade.time_s)
        for fade in _entries(-time_s[::-1], flux[::-1])
    ]
    return sorted(_entries(time_s, flux) + exits, key=lambda fade: fade.half_s)
