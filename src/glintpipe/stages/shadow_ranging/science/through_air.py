"""Crossings through real air. Each fall of the light is tried as one: range, then orbit, then the fade that follows."""

from dataclasses import dataclass, replace

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.passes import Pass
from glintpipe.errors import InsufficientData
from glintpipe.geometry.sunlight import Sunlight, grazing
from glintpipe.series.merging import Series
from glintpipe.stages.shadow_ranging.science.arc import Arc, fit_arc
from glintpipe.stages.shadow_ranging.science.candidates import (
    LONGEST_FADE_S,
    Candidate,
    between,
    binned,
    falls_at_ends,
    find_candidates,
)
from glintpipe.stages.shadow_ranging.science.fades import Fade, distinct, return_of_light
from glintpipe.stages.shadow_ranging.science.intersection import Fix, Line, intersect
from glintpipe.stages.shadow_ranging.science.sighting import sighting_in_pass
from glintpipe.stages.shadow_ranging.science.whole_fade import Course, Timing, time_fade
from glintpipe.stages.shadow_ranging.settings import ShadowRanging

_REACHES = (1.0, 0.6, 0.4)  # in fades: each round starts from a better range
_FIRST_DOUBT = 0.05  # of the range, before the fade is timed
_HOPELESS_CHI2 = 100.0
_LIT_FADES = 6.0
_SERIES_RAD = 0.35  # of the orbit: how far its series is followed
_SEEN_FULL, _SEEN_FADED = 0.8, 0.4  # of sunlight: the track must reach both
_MID_FADE, _FEWEST_IN_FADE = (0.05, 0.9), 2  # a step has no bin between these shares of sunlight
_MOST_SKY = 0.1  # of full light
_LEAST_EVIDENCE = 4.0
_MOST_CLOUD_LEAD = 16.0  # a cloud may have any pace, so it fits a true fade a little better too
_ECCENTRIC, _ECCENTRIC_EVIDENCE = 0.1, 10.0  # a wrong range makes a round orbit look eccentric
_SAME_FALL_FADES = 0.4


@dataclass(frozen=True)
class _Curve:
    """With time running from light to dark."""

    one: Pass
    kind: str
    time_s: Array
    flux: Array
    noise: Array

    @property
    def sign(self) -> int:
        return 1 if self.kind == "entry" else -1


def _course(line: Line, fix: Fix, arc: Arc, sign: int) -> Course:
    sighting, air = line.sighting, line.limb
    assert isinstance(air, Sunlight) and sighting.origin_km_s is not None
    inward_km_s = -sign * float(arc.velocity_km_s @ line.normal(fix.range_km))
    if inward_km_s <= 0:
        raise InsufficientData(
            f"at {fix.range_km:.0f} km, an object in orbit would cross the shadow's edge the other way"
        )
    fade_s = min(float(line.penumbra_km(fix.range_km)) / inward_km_s, LONGEST_FADE_S)
    time_s = min(_LIT_FADES * fade_s, _SERIES_RAD / arc.mean_motion_rad_s) * np.linspace(-1, 1, 401)
    position_km = arc.at(sign * time_s) + sighting.at(fix.range_km) - arc.position_km
    sight_km = position_km - sighting.origin_km - np.outer(sign * time_s, sighting.origin_km_s)
    return Course(time_s, air.share(*grazing(position_km, sighting.sun_km)), np.linalg.norm(sight_km, axis=1), fade_s)


def _round(curve: _Curve, half_s: float, reach: float, settings: ShadowRanging) -> tuple[Timing, Course, Arc]:
    """For whichever solution of the line of sight fits best."""
    sighting = sighting_in_pass(curve.one, curve.one.tai_at(curve.sign * half_s), curve.kind, 0.0)
    line, tried, reasons = Line(sighting, settings), [], []
    for fix in intersect(sighting, settings):
        doubt_km = np.hypot(fix.sigma_km, reach * _FIRST_DOUBT * fix.range_km)
        arc = fit_arc(curve.one, sighting, fix.range_km, doubt_km, line.pointing_rad)
        try:
            if arc.chi2 > _HOPELESS_CHI2 or arc.eccentricity >= 1:
                raise InsufficientData(f"at {fix.range_km:.0f} km, no orbit follows the measured directions")
            course = _course(line, fix, arc, curve.sign)
            tried.append((time_fade(curve.time_s, curve.flux, curve.noise, half_s, course, reach), course, arc))
        except InsufficientData as reason:
            reasons.append(str(reason))
    if not tried:
        raise InsufficientData("; ".join(reasons))
    return max(tried, key=lambda each: each[0].evidence)


def _refusal(timing: Timing, arc: Arc) -> str:
    if timing.light.max() < _SEEN_FULL:
        return "too little sunlit track to tell a fade from a trend"
    if timing.light.min() > _SEEN_FADED:
        return f"the track ends with {timing.light.min():.0%} of the light left"
    if np.sum((timing.light > _MID_FADE[0]) & (timing.light < _MID_FADE[1])) < _FEWEST_IN_FADE:
        return "too few samples in the fade to tell it from a step"
    if timing.sky > _MOST_SKY:
        return f"{timing.sky:.0%} of the light remains, as behind a cloud"
    doubt = _ECCENTRIC_EVIDENCE * (arc.eccentricity > _ECCENTRIC)
    if timing.evidence < _LEAST_EVIDENCE + doubt:
        return "the object's own variation explains the fall as well as the shadow does"
    if timing.cloud_lead > _MOST_CLOUD_LEAD - doubt:
        return "the fall does not have the shadow's length and shape: it may be a cloud"
    return ""


def _unfitted(curve: _Curve, candidate: Candidate, reason: str) -> Fade:
    rows = between(curve.time_s, candidate.time_s - 3 * candidate.scale_s, candidate.time_s + 2 * candidate.scale_s)
    bins = binned(curve.time_s[rows], curve.flux[rows] / candidate.level, candidate.scale_s / 24)
    unknown = np.full(len(bins.flux), np.nan)
    moment = candidate.time_s, np.nan, candidate.scale_s
    return Fade(curve.kind, *moment, np.nan, np.inf, reason, bins.time_s, bins.flux, unknown, unknown)


def _fade(curve: _Curve, candidate: Candidate, settings: ShadowRanging) -> Fade:
    half_s = candidate.time_s
    try:
        for reach in _REACHES:
            timing, course, arc = _round(curve, half_s, reach, settings)
            half_s = float(np.clip(timing.half_s, curve.time_s[0], curve.time_s[-1]))
    except InsufficientData as reason:
        return _unfitted(curve, candidate, str(reason))
    full = float(np.interp(half_s, timing.time_s, timing.own))
    back_s = return_of_light(curve.time_s, curve.flux, Candidate(half_s + course.fade_s / 4, course.fade_s, full, 0))[1]
    return Fade(
        kind=curve.kind,
        half_s=half_s,
        sigma_s=timing.sigma_s,
        duration_s=course.fade_s,
        faintest=float(timing.light.min()),
        eclipse_s=back_s - half_s,
        refusal=_refusal(timing, arc),
        time_s=timing.time_s,
        flux=timing.flux / full,
        own=timing.own / full,
        light=timing.light,
        evidence=timing.evidence,
    )


def _fades(curve: _Curve, settings: ShadowRanging) -> list[Fade]:
    fades: list[Fade] = []
    for candidate in (*falls_at_ends(curve.time_s, curve.flux), *find_candidates(curve.time_s, curve.flux)):
        if all(abs(candidate.time_s - each.half_s) > _SAME_FALL_FADES * each.duration_s for each in fades):
            fades.append(_fade(curve, candidate, settings))
    return [replace(fade, half_s=curve.sign * fade.half_s, time_s=curve.sign * fade.time_s) for fade in distinct(fades)]


def find_fades_through_air(one: Pass, series: Series, settings: ShadowRanging) -> list[Fade]:
    """In order of time, each with its verdict. The pass needs measured directions, and a place."""
    noise = series.noise * np.hypot(1, series.flux)
    entries = _Curve(one, "entry", series.time_s, series.flux, noise)
    exits = _Curve(one, "exit", -series.time_s[::-1], series.flux[::-1], noise[::-1])
    return sorted(_fades(entries, settings) + _fades(exits, settings), key=lambda fade: fade.half_s)
