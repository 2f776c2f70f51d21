"""Give a pass its geometry, and finish the calibration that needs it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from glintpipe.data.arrays import Array, dot
from glintpipe.data.elements import ElementSet, nearest
from glintpipe.data.passes import Pass
from glintpipe.data.photometry import flux_from_mag
from glintpipe.errors import InsufficientData
from glintpipe.geometry import earth, geometry
from glintpipe.settings.site import Site
from glintpipe.stages.geometry.science.checks import Verdict, check, check_measured
from glintpipe.stages.geometry.science.orbit_fit import fit_orbit

Notes = list[tuple[str, str]]  # status and reason


@dataclass(frozen=True)
class Attempt:
    """How the nearest element set fared."""

    elements: ElementSet | None
    verdict: Verdict


def middle_tai_us(tai_us: Array) -> int:
    return (int(tai_us.min()) + int(tai_us.max())) // 2


def _complete(column: Array | None) -> bool:
    return column is not None and bool(np.isfinite(column).all())


def _without_fresh_elements(one: Pass, site: Site, failed: Attempt) -> tuple[Pass, Attempt] | None:
    samples, old, complaint = one.samples, failed.elements, failed.verdict.warnings[0]
    if (measured := geometry.from_measured(samples, site)) is not None:
        check_measured(site, samples, measured)
        warnings = () if old is None else (f"{complaint}. The measured directions and the file's ranges are used",)
        verdict = replace(failed.verdict, usable=True, warnings=warnings)
        return replace(one, located=measured, elements=()), Attempt(old, verdict)
    if old is None or samples.range_km is None or samples.phase_deg is None:
        return None
    orbit = fit_orbit(samples, site, old)
    located = geometry.from_elements(orbit.elements, samples.tai_us, site)
    held = ", holding only their inclination" if orbit.manoeuvred else ""
    mend = f"An orbit is fitted to the file's range and phase{held}: directions are good to {orbit.sigma_deg:.2f} deg"
    located = replace(located, source="fitted", direction_sigma_deg=orbit.sigma_deg)
    verdict = replace(failed.verdict, usable=True, warnings=(f"{complaint}. {mend}",))
    return replace(one, located=located, elements=(orbit.elements,)), Attempt(old, verdict)


def find_geometry(one: Pass, elements: Sequence[ElementSet] = ()) -> tuple[Pass, Attempt]:
    """The first that holds of: the table's own directions, the nearest of `elements` or of the file's, measured
    directions, an orbit fitted to the file's range and phase, and those two columns alone.
    """
    samples, candidates = one.samples, elements or one.elements
    if _complete(samples.sun) and _complete(samples.observer):
        assert samples.sun is not None and samples.observer is not None
        range_km = np.full(len(one), np.nan) if samples.range_km is None else samples.range_km
        own = geometry.from_directions(samples.tai_us, samples.sun, samples.observer, range_km)
        return replace(one, located=own, elements=()), Attempt(None, Verdict(True))

    telescope = samples.sensor_km if _complete(samples.sensor_km) else one.site
    chosen = nearest(candidates, middle_tai_us(samples.tai_us)) if candidates else None
    if chosen is None:
        verdict = Verdict(False, ("no elements (set `elements`; with range and phase columns, old ones will do)",))
    elif telescope is None:
        verdict = Verdict(False, ("no site (set `site`)",))
    else:
        try:
            computed = geometry.from_elements(chosen, samples.tai_us, telescope)
            verdict = check(chosen, None if _complete(samples.sensor_km) else one.site, samples, computed)
        except InsufficientData as failure:
            verdict = Verdict(False, (f"{failure}: they are likely stale",))
        if verdict.usable:
            return replace(one, located=computed, elements=(chosen,)), Attempt(chosen, verdict)
    if isinstance(telescope, Site) and not verdict.wrong_site:
        try:
            if found := _without_fresh_elements(one, telescope, Attempt(chosen, verdict)):
                return found
        except InsufficientData as failure:
            verdict = replace(verdict, warnings=(f"{verdict.warnings[0]}; {failure}",))
    return replace(one, located=geometry.from_file(samples, one.site), elements=()), Attempt(chosen, verdict)


def elevation_deg(one: Pass) -> Array:
    """Computed where the geometry allows, else measured, else the file's; NaN where there is none."""
    known = np.full(len(one), np.nan) if one.samples.elevation_deg is None else one.samples.elevation_deg
    from_orbit = one.geometry.position_km is not None
    sight = -one.geometry.directions()[1] if from_orbit else geometry.line_of_sight(one.samples, one.site)
    if one.site is None or sight is None or one.samples.sensor_km is not None:
        return known
    computed = np.degrees(np.arcsin(np.clip(dot(earth.site_state(one.site, one.samples.tai_us)[2], sight), -1, 1)))
    return np.where(np.isfinite(computed), computed, known)


def airmass(elevation: Array) -> Array:
    """Kasten and Young's formula, which holds down to the horizon."""
    above = np.maximum(elevation, 0)
    return 1 / (np.sin(np.radians(above)) + 0.50572 * (above + 6.07995) ** -1.6364)


def _scaled(one: Pass, factor: Array) -> Pass:
    factor, error = np.where(np.isfinite(factor), factor, 1), one.samples.flux_err
    flux_err = None if error is None else error * factor
    return replace(one, samples=replace(one.samples, flux=one.samples.flux * factor, flux_err=flux_err))


def calibrate(one: Pass, extinction_mag: float | dict[str, float] | None = None) -> tuple[Pass, Notes]:
    """Undo a range normalisation that awaited the range, and take off the extinction."""
    notes: Notes = []
    if (reference := one.samples.normalised_to_km) is not None:
        one = _scaled(one, (reference / one.geometry.range_km) ** 2)
        pending = np.where(np.isfinite(one.geometry.range_km), np.nan, reference)
        left = np.isfinite(pending).any()
        one = replace(one, samples=replace(one.samples, normalised_to_km=pending if left else None))
        if left:
            notes.append(("warning", "with no range, the magnitudes stay normalised and are not apparent ones"))
    if extinction_mag:
        filters = np.full(len(one), "") if one.samples.filter is None else one.samples.filter
        names, row = np.unique(filters, return_inverse=True)
        table = extinction_mag if isinstance(extinction_mag, dict) else dict.fromkeys(names, extinction_mag)
        loss = np.array([table.get(name, np.nan) for name in names])[row] * airmass(elevation_deg(one))
        one = _scaled(one, flux_from_mag(-loss))
        if missed := int(np.isnan(loss).sum()):
            notes.append(
                ("warning", f"{missed} samples keep their extinction, for want of an elevation or a coefficient")
            )
    return one, notes


def describe(one: Pass, attempt: Attempt) -> Notes:
    if attempt.verdict.usable:
        return [("warning", warning) for warning in attempt.verdict.warnings]
    fallback = "Going on without directions, and with a limit on the bisector's rate"
    return [("warning", f"{warning}. {fallback}") for warning in attempt.verdict.warnings]


def locate(one: Pass, elements: Sequence[ElementSet] = ()) -> tuple[Pass, Notes]:
    """The pass with its geometry, and (status, reason) notes on how that went."""
    one, attempt = find_geometry(one, elements)
    one, notes = calibrate(one)
    return one, describe(one, attempt) + notes
