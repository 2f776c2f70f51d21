"""Find the entries into the Earth's shadow and the exits from it, and tell them from other changes of light.

The moment of a fall gives a range, the range an orbit, and the orbit a template, which gives a better moment. Without
directions there is no orbit, and the template is a setting disc of any duration.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter

from glintpipe.data.passes import Pass
from glintpipe.errors import InsufficientData
from glintpipe.geometry.sunlight import disc_above
from glintpipe.inference.ranking import distinct
from glintpipe.series.merging import series_of
from glintpipe.stages.shadow_ranging.science.arc import fit_arc
from glintpipe.stages.shadow_ranging.science.candidates import BELOW_OWN_MINIMA, SHORTEST_FADE_S, Fall, find_falls
from glintpipe.stages.shadow_ranging.science.fade_fit import Fade, fit_fade
from glintpipe.stages.shadow_ranging.science.falling_curve import FallingCurve
from glintpipe.stages.shadow_ranging.science.intersection import Sightline, intersect
from glintpipe.stages.shadow_ranging.science.sighting import FEWEST_DIRECTIONS, sighting_in_pass
from glintpipe.stages.shadow_ranging.science.templates import disc_template, orbit_template
from glintpipe.stages.shadow_ranging.settings import ShadowRanging

_REACHES = (1.0, 0.6, 0.35)  # how far half light is sought in each round, in fades either way
_DISC_REACHES = (0.5, 0.3, 0.2)  # the first guess is better there
_FIRST_RANGE_SIGMA = 0.05  # relative, before the fade is timed
LEAST_EVIDENCE = 4.0  # odds of e^2, or 7 to 1. See docs/validation.md for the measured false alarms
_MOST_LEFT = 0.1  # empirical, of full light: real crossings leave up to 0.09 in the deep shadow
_FADED = 0.4  # of sunlight: the track must be followed clearly past half light
_MID_FADE = 0.45  # a step has no bin this near to half light


def _refusal(fade: Fade) -> str:
    """The odds decide. The other tests refuse what they do not model."""
    if fade.light.min() > _FADED:
        return f"the track ends with {fade.light.min():.0%} of the light left"
    if np.sum(np.abs(fade.light - 0.5) < _MID_FADE) < 3:
        return "too few samples in the fade to tell it from a step"
    if fade.left > _MOST_LEFT:
        return f"{min(fade.left, 1):.0%} of the light remains, or is back too soon for an eclipse, as behind a cloud"
    if fade.evidence < LEAST_EVIDENCE:
        return "the object's own variation or a cloud explains the fall as well as the shadow does"
    return ""


def _spread(fade: Fade) -> float:
    """Four sigma, in fades. The next round reaches at least so far, or it would cut off a wide posterior."""
    return min(4 * fade.sigma_s / fade.duration_s, 1.0)


def _fit_orbits(
    one: Pass, curve: FallingCurve, half_s: float, reach: float, settings: ShadowRanging, *, cloud: bool
) -> Fade:
    """The line of sight may meet the shadow twice. The range that gives the greater evidence is taken."""
    line = Sightline(sighting_in_pass(one, one.tai_at(curve.sign * half_s), curve.kind, 0.0), settings)
    fades, reasons = [], []
    for fix in intersect(line):
        try:
            arc = fit_arc(one, line, fix.range_km, np.hypot(fix.sigma_km, reach * _FIRST_RANGE_SIGMA * fix.range_km))
            template = orbit_template(line, fix.range_km, arc)
            fades.append(fit_fade(curve, half_s, template, reach, cloud=cloud))
        except InsufficientData as reason:
            reasons.append(f"at {fix.range_km:.0f} km, {reason}")
    if not fades:
        raise InsufficientData("; ".join(reasons))
    return max(fades, key=lambda fade: fade.evidence)


def _has_track(one: Pass, time_s: float) -> bool:
    try:
        sighting_in_pass(one, one.tai_at(time_s), "entry", 0.0)
    except InsufficientData:
        return False
    return True


def _fit_with_orbit(one: Pass, curve: FallingCurve, fall: Fall, settings: ShadowRanging) -> Fade:
    half_s, spread = fall.time_s, 0.0
    for reach in _REACHES:
        fade = _fit_orbits(one, curve, half_s, max(reach, spread), settings, cloud=reach == _REACHES[-1])
        half_s = fade.half_s
        spread = _spread(fade)
    return fade


def _first_guess(curve: FallingCurve, fall: Fall) -> tuple[float, float]:
    """Half light and the duration for a steady object, by least absolute deviations of log flux on a grid."""
    bins = curve.between(fall.time_s - 6 * fall.scale_s, fall.time_s + 3 * fall.scale_s).binned(fall.scale_s / 8)
    halves_s, durations_s = np.meshgrid(
        fall.time_s + fall.scale_s * np.linspace(-2, 1, 40), fall.scale_s * np.geomspace(0.3, 10, 18)
    )
    light = disc_above(2 * (bins.time_s - halves_s[..., None]) / durations_s[..., None])
    # The floor keeps the noise in the dark from counting.
    residuals = np.log(np.maximum(bins.flux / fall.drop, 0.05) / np.maximum(light, 0.05))
    best = np.abs(residuals - np.median(residuals, axis=-1, keepdims=True)).sum(axis=-1).argmin()
    return float(halves_s.flat[best]), float(durations_s.flat[best])


def _fit_disc(curve: FallingCurve, fall: Fall) -> Fade:
    """With any duration allowed, the shadow can mimic a spin minimum. So it must go deeper than the one before."""
    half_s, duration_s = _first_guess(curve, fall)
    spread = 0.0
    for least in _DISC_REACHES:
        if duration_s < SHORTEST_FADE_S:
            raise InsufficientData(f"a step: no orbit crosses the penumbra in under {SHORTEST_FADE_S:.0f} s")
        bins = curve.between(half_s - 4 * duration_s, half_s + duration_s).binned(duration_s / 24)
        smooth = median_filter(bins.flux, 3, mode="nearest")
        sunlit = smooth[bins.time_s < half_s - duration_s / 2]
        if not len(sunlit) or smooth.min() > BELOW_OWN_MINIMA * sunlit.min():
            raise InsufficientData("it goes no deeper than the object's own light did just before")
        reach = max(least, spread)
        fade = fit_fade(curve, half_s, disc_template(duration_s, reach), reach, cloud=least == _DISC_REACHES[-1])
        half_s = fade.half_s
        duration_s = fade.duration_s
        spread = _spread(fade)
    if spread > _DISC_REACHES[0]:
        raise InsufficientData("the fit does not settle: the object varies too much for the half light to be timed")
    return fade


def _judged(one: Pass, curve: FallingCurve, fall: Fall, settings: ShadowRanging) -> Fade:
    with_orbit = _has_track(one, curve.sign * fall.time_s)
    try:
        fade = _fit_with_orbit(one, curve, fall, settings) if with_orbit else _fit_disc(curve, fall)
    except InsufficientData as reason:
        bins = curve.between(fall.time_s - 3 * fall.scale_s, fall.time_s + 2 * fall.scale_s).binned(fall.scale_s / 24)
        flux = bins.flux / fall.drop
        return Fade(curve.kind, *fall[:2], bins.time_s, flux, np.nan * flux, np.nan * flux, refusal=str(reason))
    return replace(fade, refusal=_refusal(fade))


def _fades(one: Pass, curve: FallingCurve, settings: ShadowRanging) -> list[Fade]:
    fades: list[Fade] = []
    for fall in find_falls(curve):
        if all(abs(fall.time_s - fade.half_s) > fade.duration_s / 2 for fade in fades):
            fades.append(_judged(one, curve, fall, settings))
    fades.sort(key=lambda fade: (bool(fade.refusal), -np.nan_to_num(fade.evidence, nan=-np.inf)))
    kept = distinct(fades, lambda a, b: abs(a.half_s - b.half_s) <= (a.duration_s + b.duration_s) / 2)
    return [replace(fade, half_s=curve.sign * fade.half_s, time_s=curve.sign * fade.time_s) for fade in kept]


def find_fades(one: Pass, settings: ShadowRanging) -> list[Fade]:
    """Every deep fall and rise of a pass, in order of time and on its clock, each with its verdict."""
    try:
        series = series_of(one, FEWEST_DIRECTIONS)
    except InsufficientData:
        return []  # too little light to hold a fade
    noise = series.noise * np.hypot(1, series.flux)
    entries = FallingCurve("entry", series.time_s, series.flux, noise)
    exits = FallingCurve("exit", -series.time_s[::-1], series.flux[::-1], noise[::-1])
    return sorted(_fades(one, entries, settings) + _fades(one, exits, settings), key=lambda fade: fade.half_s)
