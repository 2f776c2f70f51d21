"""Finish the calibration that needs the geometry: the range normalisation, the extinction and the filters' levels."""

from dataclasses import replace

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.passes import Pass
from glintpipe.data.photometry import flux_from_mag
from glintpipe.geometry import earth, geometry
from glintpipe.inference.common_curve import with_filter_offsets

Notes = list[tuple[str, str]]  # status and reason
_BRIGHTEST_STANDARD_MAG = -1.0  # at 1,000 km: about that of the space station, the brightest object in orbit


def elevation_deg(one: Pass) -> Array:
    """Computed where the geometry allows, else measured, else the file's; NaN where there is none."""
    known = np.full(len(one), np.nan) if one.samples.elevation_deg is None else one.samples.elevation_deg
    from_orbit = one.geometry.position_km is not None
    sight = -one.geometry.directions()[1] if from_orbit else geometry.line_of_sight(one.samples, one.site)
    if one.site is None or sight is None or one.samples.sensor_km is not None:
        return known
    computed = earth.to_horizon(one.site, one.samples.tai_us, sight)[1]
    return np.where(np.isfinite(computed), computed, known)


def airmass(elevation: Array) -> Array:
    """Kasten and Young's formula, which holds down to the horizon."""
    above = np.maximum(elevation, 0)
    return 1 / (np.sin(np.radians(above)) + 0.50572 * (above + 6.07995) ** -1.6364)


def _scaled(one: Pass, factor: Array) -> Pass:
    return replace(one, samples=one.samples.scaled(np.where(np.isfinite(factor), factor, 1)))


def _seems_normalised(one: Pass) -> bool:
    """Whether nine samples in ten are too bright for any object at their range. Only a high orbit can show that."""
    geometry = one.geometry
    standard_mag = one.mag - 5 * np.log10(geometry.range_km / 1000)
    known = standard_mag[np.isfinite(standard_mag)]
    is_judged = len(known) and geometry.source != "table" and not one.is_relative  # a table may be of an asteroid
    return bool(is_judged and np.percentile(known, 90) < _BRIGHTEST_STANDARD_MAG)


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
    elif _seems_normalised(one):
        rescale = "if its magnitudes are already scaled to 1,000 km, set `normalised_to_km: 1000`"
        mend = "check the zero point of its magnitudes" if one.was_normalised else rescale
        mend += "; if they are fluxes, name their column as in `columns: {flux: 2}`"
        notes.append(("warning", f"at this range the object would be as large as the space station: {mend}"))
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
    return with_filter_offsets(one), notes
