"""Find the entries into the Earth's shadow and the exits from it, and tell them from other changes of light.

Each candidate fall is fitted with a template, and then judged. Through real air the template comes from the orbit that
the crossing would imply. For an opaque limb, or without directions, it is a setting disc of any duration.
"""

from dataclasses import dataclass, replace

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.passes import Pass
from glintpipe.errors import InsufficientData
from glintpipe.inference.ranking import SEPARATED_CHI2, distinct
from glintpipe.series.merging import series_of
from glintpipe.stages.shadow_ranging.science.arc import Arc
from glintpipe.stages.shadow_ranging.science.candidates import (
    SHORTEST_FADE_S,
    Fall,
    deep_falls,
    falls_at_ends,
    return_of_light_s,
)
from glintpipe.stages.shadow_ranging.science.fade_fit import FadeFit
from glintpipe.stages.shadow_ranging.science.falling_curve import FallingCurve
from glintpipe.stages.shadow_ranging.science.refinement import fit_disc, fit_with_orbit
from glintpipe.stages.shadow_ranging.science.sighting import FEWEST_DIRECTIONS, has_directions
from glintpipe.stages.shadow_ranging.settings import ShadowRanging

# The verdict rests on this Bayes factor, e^2 or 7 to 1. See docs/validation.md for the measured false alarms.
_LEAST_EVIDENCE = 4.0
# A wrong range makes a round orbit look eccentric, so such an orbit needs this much more. Both are empirical.
_ECCENTRIC = 0.1
_ECCENTRIC_EVIDENCE = 10.0
_FADED = 0.4  # of sunlight: the track must be followed clearly past half light
_MID_FADE = (0.05, 0.9)  # a step has no bin between these shares of sunlight
_MOST_SKY = 0.1  # empirical, of full light: real crossings leave up to 0.09 in the deep shadow
_WIDEST_SIGMA = 1 / 7  # empirical, of a fitted duration: real spin minima give more
# A fade's length times its eclipse's: twice the narrowest penumbra over the greatest acceleration across the edge.
_LEAST_FADE_TIMES_ECLIPSE_S2 = 1500.0
_SAME_FALL_FADES = 0.4  # a candidate this near to a fitted half light lies within that fade


@dataclass(frozen=True)
class Fade:
    """Times are on the clock of the pass. The arrays are the fitted bins, in units of `own` at half light."""

    kind: str  # "entry" or "exit"
    half_s: float
    duration_s: float
    refusal: str  # why it is no crossing; empty if it is one
    time_s: Array
    flux: Array
    own: Array  # the object's flux in full sunlight
    light: Array  # the share of sunlight
    sigma_s: float = np.nan
    evidence: float = np.nan  # see `FadeFit`
    eclipse_s: float = np.inf  # from half light until the light is back

    @property
    def faintest(self) -> float:
        return float(self.light.min())


def _refusal(fit: FadeFit, arc: Arc | None, eclipse_s: float) -> str:
    """Why a fitted fall is no crossing, or else nothing. Without an `arc` its duration was fitted too."""
    unknowns = 1 if arc else 2
    penalty = _ECCENTRIC_EVIDENCE if arc and arc.eccentricity > _ECCENTRIC else 0.0
    if fit.duration_s < SHORTEST_FADE_S:
        return f"a step: no orbit crosses the penumbra in under {SHORTEST_FADE_S:.0f} s"
    if fit.light.min() > _FADED:
        return f"the track ends with {fit.light.min():.0%} of the light left"
    if np.sum((fit.light > _MID_FADE[0]) & (fit.light < _MID_FADE[1])) < 2 * unknowns:
        return "too few samples in the fade to tell it from a step"
    if fit.sky > _MOST_SKY:
        return f"{fit.sky:.0%} of the light remains, as behind a cloud"
    if eclipse_s < max(fit.duration_s, _LEAST_FADE_TIMES_ECLIPSE_S2 / fit.duration_s):
        return f"the light is back after {eclipse_s:.0f} s, too soon for an eclipse"
    if fit.evidence < _LEAST_EVIDENCE + penalty:
        return "the object's own variation explains the fall as well as the shadow does"
    if arc is None and fit.sigma_s > _WIDEST_SIGMA * fit.duration_s:
        return "the object varies too much for the half light to be timed"
    if fit.cloud_delta_chi2() > SEPARATED_CHI2 - penalty:
        return "the fall does not have the shadow's length and shape: it may be a cloud"
    return ""


def _judged(curve: FallingCurve, fit: FadeFit, arc: Arc | None) -> Fade:
    full = float(np.interp(fit.half_s, fit.time_s, fit.own))
    eclipse_s = return_of_light_s(curve, Fall(fit.half_s + fit.duration_s / 4, fit.duration_s, full)) - fit.half_s
    return Fade(
        kind=curve.kind,
        half_s=fit.half_s,
        duration_s=fit.duration_s,
        refusal=_refusal(fit, arc, eclipse_s),
        time_s=fit.time_s,
        flux=fit.flux / full,
        own=fit.own / full,
        light=fit.light,
        sigma_s=fit.sigma_s,
        evidence=fit.evidence,
        eclipse_s=eclipse_s,
    )


def _unfitted(curve: FallingCurve, fall: Fall, reason: str) -> Fade:
    bins = curve.between(fall.time_s - 3 * fall.scale_s, fall.time_s + 2 * fall.scale_s).binned(fall.scale_s / 24)
    unknown = np.full(len(bins.flux), np.nan)
    return Fade(curve.kind, fall.time_s, fall.scale_s, reason, bins.time_s, bins.flux / fall.level, unknown, unknown)


def _fades(one: Pass, curve: FallingCurve, settings: ShadowRanging) -> list[Fade]:
    with_orbit = settings.atmosphere_km is None and has_directions(one)
    fades: list[Fade] = []
    # Without an orbit to set the pace, a track that merely dims at its end is too weak a sign.
    for fall in (falls_at_ends(curve) if with_orbit else []) + deep_falls(curve):
        if any(abs(fall.time_s - fade.half_s) <= _SAME_FALL_FADES * fade.duration_s for fade in fades):
            continue
        try:
            fit, arc = fit_with_orbit(one, curve, fall, settings) if with_orbit else (fit_disc(curve, fall), None)
            fades.append(_judged(curve, fit, arc))
        except InsufficientData as reason:
            if with_orbit:  # a fall that no disc fits is one of the object's own minima, or noise
                fades.append(_unfitted(curve, fall, str(reason)))
    fades.sort(key=lambda fade: (bool(fade.refusal), -np.nan_to_num(fade.evidence, nan=-np.inf), -fade.duration_s))
    kept = distinct(fades, lambda a, b: abs(a.half_s - b.half_s) <= (a.duration_s + b.duration_s) / 2)
    return [replace(fade, half_s=curve.sign * fade.half_s, time_s=curve.sign * fade.time_s) for fade in kept]


def find_fades(one: Pass, settings: ShadowRanging) -> list[Fade]:
    """Every deep fall and rise of a pass, in order of time, each with its verdict."""
    try:
        series = series_of(one, FEWEST_DIRECTIONS)
    except InsufficientData:
        return []  # too little light to hold a fade
    noise = series.noise * np.hypot(1, series.flux)
    entries = FallingCurve("entry", series.time_s, series.flux, noise)
    exits = FallingCurve("exit", -series.time_s[::-1], series.flux[::-1], noise[::-1])
    return sorted(_fades(one, entries, settings) + _fades(one, exits, settings), key=lambda fade: fade.half_s)
