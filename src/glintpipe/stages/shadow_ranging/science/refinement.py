"""From a candidate fall to a fitted fade. Each round makes a template from the last fit, and fits again."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import binary_dilation, median_filter

from glintpipe.data.passes import Pass
from glintpipe.errors import InsufficientData
from glintpipe.stages.shadow_ranging.science.arc import Arc, fit_arc
from glintpipe.stages.shadow_ranging.science.candidates import BELOW_OWN_MINIMA, Fall, return_of_light_s
from glintpipe.stages.shadow_ranging.science.fade_fit import FadeFit, fit_fade
from glintpipe.stages.shadow_ranging.science.falling_curve import FallingCurve
from glintpipe.stages.shadow_ranging.science.intersection import Sightline, intersect
from glintpipe.stages.shadow_ranging.science.sighting import sighting_in_pass
from glintpipe.stages.shadow_ranging.science.templates import DiscTemplate, orbit_template
from glintpipe.stages.shadow_ranging.settings import ShadowRanging

# These constants are empirical. A reach is how far half light is sought, in fades either way.
_ORBIT_REACHES = (1.0, 0.6, 0.4)
_DISC_REACH = 0.25
_MOST_ROUNDS = 6
_FIRST_RANGE_SIGMA = 0.05  # relative, before the fade is timed
_HOPELESS_CHI2 = 100.0  # of the directions: five times what the final range is allowed
_SETTLED_FADES = 0.05  # a smaller move is about one bin
_GLINT_RATIO = 1.5  # over the running median


def _fit_best_orbit(
    one: Pass, curve: FallingCurve, half_s: float, reach: float, settings: ShadowRanging
) -> tuple[FadeFit, Arc]:
    """The line of sight may meet the shadow twice. The range that gives the greater evidence is taken."""
    sighting = sighting_in_pass(one, one.tai_at(curve.sign * half_s), curve.kind, 0.0)
    line = Sightline(sighting, settings)
    fits, reasons = [], []
    for fix in intersect(sighting, settings):
        sigma_km = np.hypot(fix.sigma_km, reach * _FIRST_RANGE_SIGMA * fix.range_km)
        arc = fit_arc(one, sighting, fix.range_km, sigma_km, line.pointing_rad)
        try:
            if arc.chi2 > _HOPELESS_CHI2 or arc.eccentricity >= 1:
                raise InsufficientData(f"at {fix.range_km:.0f} km, no orbit follows the measured directions")
            fits.append((fit_fade(curve, half_s, orbit_template(line, fix.range_km, arc), reach), arc))
        except InsufficientData as reason:
            reasons.append(str(reason))
    if not fits:
        raise InsufficientData("; ".join(reasons))
    return max(fits, key=lambda pair: pair[0].evidence)


def fit_with_orbit(one: Pass, curve: FallingCurve, fall: Fall, settings: ShadowRanging) -> tuple[FadeFit, Arc]:
    """The moment gives a range, the range an orbit, and the orbit a template, which gives a better moment."""
    half_s = fall.time_s
    for reach in _ORBIT_REACHES:
        fit, arc = _fit_best_orbit(one, curve, half_s, reach, settings)
        half_s = float(np.clip(fit.half_s, curve.time_s[0], curve.time_s[-1]))
    return replace(fit, half_s=half_s), arc


def _first_guess(curve: FallingCurve, fall: Fall) -> tuple[float, float]:
    """Half light and the duration for a steady object, by least absolute deviations of log flux on a grid."""
    bins = curve.between(fall.time_s - 6 * fall.scale_s, fall.time_s + 2 * fall.scale_s).binned(fall.scale_s / 16)
    halves_s, durations_s = np.meshgrid(
        fall.time_s + fall.scale_s * np.linspace(-2, 0.6, 40), fall.scale_s * np.geomspace(0.2, 5, 16)
    )
    light = DiscTemplate(1.0).light((bins.time_s - halves_s[..., None]) / durations_s[..., None])
    # The floor keeps the noise in the dark from counting.
    residuals = np.log(np.maximum(bins.flux / fall.level, 0.05) / np.maximum(light, 0.05))
    best = np.abs(residuals - np.median(residuals, axis=-1, keepdims=True)).sum(axis=-1).argmin()
    return float(halves_s.flat[best]), float(durations_s.flat[best])


def _is_own_minimum(curve: FallingCurve, half_s: float, duration_s: float) -> bool:
    """Whether the object was nearly as faint just before, as a spinning one is again and again."""
    bins = curve.between(half_s - 4 * duration_s, half_s + duration_s).binned(duration_s / 24)
    smooth = median_filter(bins.flux, 3, mode="nearest")
    sunlit = bins.time_s < half_s - duration_s / 2
    return bool(sunlit.all() or not sunlit.any() or smooth[~sunlit].min() > BELOW_OWN_MINIMA * smooth[sunlit].min())


def _without_glints(curve: FallingCurve, duration_s: float) -> FallingCurve:
    """Leave out glints and their neighbours. A running median follows a fade exactly, so none of that is lost."""
    width = 2 * round(0.15 * duration_s / curve.cadence_s) + 1
    glints = curve.flux > _GLINT_RATIO * median_filter(curve.flux, width, mode="nearest") + 4 * curve.noise
    return curve.take(~binary_dilation(glints))


def fit_disc(curve: FallingCurve, fall: Fall) -> FadeFit:
    """Fit a setting disc of any duration, to the samples before any return of the light."""
    curve = curve.between(-np.inf, (fall.time_s + return_of_light_s(curve, fall)) / 2)
    half_s, duration_s = _first_guess(curve, fall)
    reach = _DISC_REACH
    for round_ in range(_MOST_ROUNDS):
        if _is_own_minimum(curve, half_s, duration_s):
            raise InsufficientData("the object was as faint just before")
        near = curve.between(half_s - 7 * duration_s, half_s + 3 * duration_s)
        fit = fit_fade(_without_glints(near, duration_s), half_s, DiscTemplate(duration_s), reach)
        moved_s = abs(fit.half_s - half_s) + abs(fit.duration_s - duration_s) / 2
        if round_ and moved_s < _SETTLED_FADES * fit.duration_s:
            break
        half_s, duration_s = fit.half_s, fit.duration_s
        # The next grid spans four sigma and the last move. It shrinks slowly, as a coarse grid understates sigma.
        reach = float(np.clip(max(4 * fit.sigma_s, moved_s) / duration_s, reach / 2.5, _ORBIT_REACHES[-1]))
    return fit
