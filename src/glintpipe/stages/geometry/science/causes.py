"""The likely cause of a geometry that disagrees with the file."""

from collections.abc import Callable

import numpy as np

from glintpipe.data.arrays import Array, even_indices
from glintpipe.data.passes import Geometry
from glintpipe.data.photometry import Samples
from glintpipe.data.timescales import SECOND_US
from glintpipe.errors import InsufficientData
from glintpipe.geometry.geometry import from_elements
from glintpipe.geometry.mistakes import Correction, corrections, name_causes
from glintpipe.geometry.orbit import ElementsOrEphemeris
from glintpipe.geometry.visibility import is_daylight
from glintpipe.inference import robust
from glintpipe.settings.site import Site
from glintpipe.stages.geometry.science.checks import Comparison, Misplaced, worst
from glintpipe.stages.geometry.science.orbit_fit import moved

Place = Callable[[Samples, Site], Geometry | None]  # gives these samples their geometry
SUSPECTS = "suspect the site or the clock"
_FRESH_ERROR_KM = 5.0  # empirical: what elements a few days old may be off in range
_FAR_WORSE = 4  # times another range residual
_TRIED_SAMPLES = 40
_FEWEST_RANGES = 5  # more than twice the unknowns of a site
_CLEARLY_BETTER = 3.0  # times: a moved site has one unknown more than a delay, so it fits a little better by chance


def corrections_that_fit(compared: Comparison, place: Place, most_km: float = np.inf) -> list[Correction]:
    """Those after which the geometry that `place` gives agrees with the file, and the object can be seen.

    A high orbit's range changes so slowly that many pass the usual check. Only those near the best residual are kept.
    """
    if compared.site is None:
        return []
    few = compared.samples.take(even_indices(len(compared.samples), _TRIED_SAMPLES))
    residuals_km = {}
    for each in corrections(compared.site, int(few.tai_us[0])):
        samples = few.delayed(each.shift_us)
        try:
            seen = None if is_daylight(each.site, samples.tai_us) else place(samples, each.site)
        except InsufficientData:
            continue
        if seen and not ((mended := Comparison(samples, each.site, seen)).conflict() or mended.doubt()):
            residuals_km[each] = np.nan_to_num(mended.range_residual_km)
    limit_km = min(_FAR_WORSE * min(residuals_km.values(), default=0) + _FRESH_ERROR_KM, most_km)
    return [each for each, residual_km in residuals_km.items() if residual_km <= limit_km]


def better_fits(compared: Comparison, place: Place) -> str:
    """A warning where fresh elements pass the check of the ranges, yet a common mistake fits them far better."""
    if not compared.range_residual_km > _FAR_WORSE * _FRESH_ERROR_KM:
        return ""
    fitting = corrections_that_fit(compared, place, _FRESH_ERROR_KM)
    causes = name_causes([each for each in fitting if not each.is_slight])
    return causes and f"the computed range is {compared.range_residual_km:.0f} km off the file's; {causes}"


def _fit_ranges(residuals_km: Callable[[Array], Array], steps: Array) -> tuple[Array, float]:
    """The unknowns, from a start at zero, and the residual that they leave."""
    fit = robust.minimise(residuals_km, robust.forward_differences(residuals_km, steps), 0 * steps, least_scale=0.01)
    return fit.x, worst(fit.residuals)


def blame_by_ranges(elements: ElementsOrEphemeris, compared: Comparison) -> InsufficientData:
    """Whether another site or a delay explains the file's ranges. Old elements mimic both, so these must be fresh."""
    site = compared.site
    conflict = compared.conflict()
    known = np.isfinite(compared.ranges_km)
    tai_us = compared.samples.tai_us[known]
    ranges_km = compared.ranges_km[known]
    if site is not None and len(ranges_km) >= _FEWEST_RANGES:
        offset_rad, site_left = _fit_ranges(
            lambda x: from_elements(elements, tai_us, moved(site, x)).range_km - ranges_km, np.full(2, 1e-6)
        )
        (delay_s,), delay_left = _fit_ranges(
            lambda x: from_elements(elements, tai_us + round(x[0] * SECOND_US), site).range_km - ranges_km, np.ones(1)
        )
        if site_left < min(compared.tolerance_km, delay_left / _CLEARLY_BETTER):
            better = moved(site, offset_rad)
            place = f"latitude {better.latitude_deg:.2f}, longitude {better.longitude_deg:.2f}"
            return Misplaced(f"{conflict}; the site is likely wrong, as the file's ranges fit {place} (set `site`)")
        if delay_left < compared.tolerance_km:
            suspects = "the clock, a manoeuvre since the elements, or the site"
            return InsufficientData(f"{conflict}; the ranges fit {delay_s:+.1f} s later: suspect {suspects}")
    return InsufficientData(f"{conflict}; {SUSPECTS}, or else the elements")
