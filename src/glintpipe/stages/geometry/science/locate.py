"""Give a pass its geometry, from the best source that holds."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.elements import ElementSet, nearest
from glintpipe.data.passes import Pass
from glintpipe.errors import InsufficientData
from glintpipe.geometry import geometry
from glintpipe.settings.site import Site
from glintpipe.stages.geometry.science.calibration import Notes, calibrate
from glintpipe.stages.geometry.science.checks import ElementCheck, check, check_measured
from glintpipe.stages.geometry.science.orbit_fit import fit_orbit

_NO_ELEMENTS = "no elements (set `elements`; with range and phase columns, old ones will do)"


def middle_tai_us(tai_us: Array) -> int:
    return (int(tai_us.min()) + int(tai_us.max())) // 2


def _complete(column: Array | None) -> bool:
    return column is not None and bool(np.isfinite(column).all())


def _without_fresh_elements(one: Pass, site: Site, failed: ElementCheck) -> tuple[Pass, ElementCheck] | None:
    samples = one.samples
    old = failed.elements
    complaint = failed.warnings[0]
    if (measured := geometry.from_measured(samples, site)) is not None:
        check_measured(site, samples, measured)
        warnings = () if old is None else (f"{complaint}. The measured directions and the file's ranges are used",)
        return replace(one, located=measured, elements=()), replace(failed, usable=True, warnings=warnings)
    if old is None or samples.range_km is None or samples.phase_deg is None:
        return None
    orbit = fit_orbit(samples, site, old)
    located = geometry.from_elements(orbit.elements, samples.tai_us, site)
    held = ", holding only their inclination" if orbit.manoeuvred else ""
    mend = f"An orbit is fitted to the file's range and phase{held}: directions are good to {orbit.sigma_deg:.2f} deg"
    located = replace(located, source="fitted", direction_sigma_deg=orbit.sigma_deg)
    checked = replace(failed, usable=True, warnings=(f"{complaint}. {mend}",))
    return replace(one, located=located, elements=(orbit.elements,)), checked


def find_geometry(one: Pass, elements: Sequence[ElementSet] = ()) -> tuple[Pass, ElementCheck]:
    """The first that holds of: the table's own directions, the nearest of `elements` or of the file's, measured
    directions, an orbit fitted to the file's range and phase, and those two columns alone.
    """
    samples = one.samples
    candidates = elements or one.elements
    if _complete(samples.sun) and _complete(samples.observer):
        assert samples.sun is not None and samples.observer is not None
        range_km = np.full(len(one), np.nan) if samples.range_km is None else samples.range_km
        own = geometry.from_directions(samples.tai_us, samples.sun, samples.observer, range_km)
        return replace(one, located=own, elements=()), ElementCheck(None, True)

    telescope = samples.sensor_km if _complete(samples.sensor_km) else one.site
    chosen = nearest(candidates, middle_tai_us(samples.tai_us)) if candidates else None
    if chosen is None:
        checked = ElementCheck(None, False, (_NO_ELEMENTS,))
    elif telescope is None:
        checked = ElementCheck(chosen, False, ("no site (set `site`)",))
    else:
        try:
            computed = geometry.from_elements(chosen, samples.tai_us, telescope)
            checked = check(chosen, None if _complete(samples.sensor_km) else one.site, samples, computed)
        except InsufficientData as failure:
            checked = ElementCheck(chosen, False, (f"{failure}: they are likely stale",))
        if checked.usable:
            return replace(one, located=computed, elements=(chosen,)), checked
    if isinstance(telescope, Site) and not checked.wrong_site:
        try:
            if found := _without_fresh_elements(one, telescope, checked):
                return found
        except InsufficientData as failure:
            checked = replace(checked, warnings=(f"{checked.warnings[0]}; {failure}",))
    return replace(one, located=geometry.from_file(samples, one.site), elements=()), checked


def describe(checked: ElementCheck) -> Notes:
    fallback = "" if checked.usable else ". Going on without directions, and with a limit on the bisector's rate"
    return [("warning", warning + fallback) for warning in checked.warnings]


def locate(one: Pass, elements: Sequence[ElementSet] = ()) -> tuple[Pass, Notes]:
    """The pass with its geometry, and (status, reason) notes on how that went."""
    one, checked = find_geometry(one, elements)
    one, notes = calibrate(one)
    return one, describe(checked) + notes
