"""A table of any format to photometry."""

import re
from collections.abc import Iterable

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.photometry import SATURATED, STAR_IN_APERTURE, Photometry, Samples
from glintpipe.data.words import listed
from glintpipe.errors import InputError
from glintpipe.inputs.limits import LONGEST_EXPOSURE_S
from glintpipe.inputs.orbits.tle import catalogue_number
from glintpipe.inputs.photometry.brightness import bands_of, read_brightness
from glintpipe.inputs.photometry.directions import read_geometry
from glintpipe.inputs.photometry.nights import compact
from glintpipe.inputs.photometry.sites import sites_by_row, tracks_by_site, with_site
from glintpipe.inputs.tables import headers
from glintpipe.inputs.tables.numbers import is_blank, scalars
from glintpipe.inputs.tables.table import TEXT, Table
from glintpipe.inputs.text import quoted
from glintpipe.inputs.time.keywords import time_unit_s
from glintpipe.inputs.time.mid_exposure import mid_exposure

_LONGEST_LABEL = 64


def _distinct(cells: Array) -> tuple[list[str], Array]:
    """The distinct values and each row's index among them; quick, as labels come in runs."""
    changes = np.r_[True, cells[1:] != cells[:-1]]
    seen: dict[str, int] = {}
    which = np.array([seen.setdefault(str(value), len(seen)) for value in cells[changes].tolist()])
    return list(seen), which[np.cumsum(changes) - 1]


def _from_header(table: Table, keys: Iterable[str]) -> tuple[list[str], Array]:
    """A header key's values, and which of them is in force on each row."""
    entries = table.header.every(keys) or [(0, "")]
    which = np.searchsorted([line for line, _ in entries], table.places, "left") - 1
    return [value for _, value in entries], np.maximum(which, 0) * bool(entries[0][0])


def _labels(table: Table, role: str, *header_keys: str) -> Array:
    column = table.find(role)
    if column is not None and column.cells.ndim == 1:
        values, which = _distinct(column.cells.astype(TEXT))
    else:
        values, which = _from_header(table, header_keys)
    tidy = ["" if is_blank(value) else re.sub(r"^(\d+)[.,]0+$", r"\1", value)[:_LONGEST_LABEL] for value in values]
    return np.array(tidy, str)[which]


def filters_of(table: Table) -> Array:
    if table.find("filter") or not table.find("filter_number"):
        return _labels(table, "filter", "filter", "band", "spfnam1")
    numbers, which = _distinct(_labels(table, "filter_number"))
    return np.array([table.header.text(f"spfnam{n}") or n.replace("-9999", "") for n in numbers], str)[which]


def _exposures(table: Table) -> Array:
    values, which = _from_header(table, headers.EXPOSURE)
    stated = np.array([headers.leading_number(value) or np.nan for value in values])[which]
    if table.place_word == "row":  # in the header of a FITS table, EXPOSURE is often the total
        bin_s = (step := table.header.number("timedel")) and step * time_unit_s(table)
        stated[:] = table.header.number("exptime") or bin_s or np.nan
    exposure = np.full(len(table), np.nan)
    for source in (scalars(table, "exposure"), np.array(table.reading.exposure_s or np.nan), stated):
        if source is not None:
            exposure = np.where(np.isnan(exposure) & (source > 0) & (source < LONGEST_EXPOSURE_S), source, exposure)
    return exposure


def _is_set(cell: str) -> bool:
    """Some programs write the peak's value for a yes."""
    return cell.lower() in ("true", "t", "yes", "y") or bool(re.fullmatch(r"[\d.,' ]*[1-9][\d.,' ]*(?:[eE].*)?", cell))


def _flags(table: Table) -> Array:
    bits = scalars(table, "flags")
    flags = (
        np.zeros(len(table), np.uint8) if bits is None else np.where(np.isin(bits, (1, 2, 3)), bits, 0).astype(np.uint8)
    )
    for role, bit in (("saturated", SATURATED), ("star_in_aperture", STAR_IN_APERTURE)):
        if table.find(role):
            values, which = _distinct(_labels(table, role))
            flags[np.array([_is_set(value) for value in values])[which]] |= bit
    return flags


def _one_object(table: Table, rows: Array) -> tuple[Array, int | None]:
    """The rows of the wanted object, and its catalogue number if the column holds such."""
    column, wanted = table.find("object"), table.reading.select_object
    if column is None or not rows.any():
        return rows, None
    labels = _labels(table, "object")
    names = [name for name in _distinct(labels[rows])[0] if name]
    chosen = [name for name in names if wanted is None or name.lstrip("0") == str(wanted).lstrip("0")]
    if names and len({name.casefold() for name in chosen}) != 1:
        held = listed(list(map(quoted, names)), most=6)
        cause = "it holds several objects" if wanted is None else f"it does not hold the object {quoted(wanted)}"
        raise InputError(table.name, f"{cause}; set `select_object` to one of {held}")
    norad_id = catalogue_number(chosen[0]) if chosen and "norad" in column.meaning.label.lower() else None
    return (rows & np.isin(labels, chosen) if len(names) > len(chosen) else rows), norad_id


def _undo_normalisation(table: Table, columns: dict[str, Array | None], scaled_to_km: float) -> None:
    if not scaled_to_km:
        return
    range_km = np.full(len(table), np.nan) if columns["range_km"] is None else columns["range_km"]
    factor = np.where(np.isnan(range_km), 1.0, (scaled_to_km / range_km) ** 2)
    for name in ("flux", "flux_err"):
        columns[name] = np.asarray(columns[name]) * factor
    columns["normalised_to_km"] = np.where(np.isnan(range_km), scaled_to_km, np.nan)
    how = "to be undone with the computed range" if np.isnan(range_km).all() else "undone with the file's range"
    table.how_read["normalisation"] = f"to {scaled_to_km:g} km, {how}"


def _samples(table: Table, normalised_to_km: float) -> Samples:
    tai_us, exposure_s = mid_exposure(table, _exposures(table))
    shared = read_geometry(table, tai_us) | {"tai_us": tai_us, "exposure_s": exposure_s, "flags": _flags(table)}
    filters, channels = filters_of(table), _labels(table, "channel")
    shared |= {"channel": channels, "track": _labels(table, "track", "track"), "site": sites_by_row(table)}
    if shared["site"] is None and table.find("site"):
        shared["track"] = tracks_by_site(table, _labels(table, "site"), Samples(tai_us, tai_us, track=shared["track"]))
    groups = _distinct(np.strings.add(filters, channels))[1]
    parts = []
    for band in bands_of(table):
        flux, flux_err, relative, scaled_to_km = read_brightness(table, band, tai_us, groups)
        columns = shared | {
            "flux": flux,
            "flux_err": flux_err,
            "relative": relative,
            "filter": np.full(len(table), band) if band else filters,
        }
        stated = table.reading.normalised_to_km
        _undo_normalisation(table, columns, scaled_to_km or (normalised_to_km if stated is None else stated))
        parts.append(Samples(**columns))  # type: ignore[arg-type]
    return Samples.join(parts) if len(parts) > 1 else parts[0]


def photometry_from(table: Table, format_name: str, *, normalised_to_km: float = 0.0) -> Photometry:
    """`normalised_to_km` is the format's own convention, which the config may override."""
    if not len(table):
        table.sound_rows()
        raise InputError(table.name, "it has column names and no rows")
    with np.errstate(all="ignore"):  # absurd values end as NaN or infinity, and are dropped below
        samples = _samples(table, normalised_to_km)
    rows, norad_id = _one_object(table, table.sound_rows())
    bands = len(samples) // len(table)
    measured = np.isfinite(samples.flux).reshape(bands, -1)
    if not (measured & rows).any():
        raise InputError(table.name, "no row has a magnitude or flux: all are empty, null or sentinels")
    if (empty := rows & ~measured.any(axis=0)).any():
        table.warn(f"{empty.sum()} of {rows.sum()} rows have an empty or sentinel brightness: {table.where(empty)}")
    keep = np.flatnonzero((measured & rows).T.ravel())
    if bands > 1 or len(keep) < len(table):
        samples = samples.take(keep // bands + keep % bands * len(table))
    samples, site = with_site(samples, headers.site_of(table.header, table.name, table.warnings))
    elements = headers.elements_of(table.header, table.name, table.warnings)
    norad_id = norad_id or headers.norad_id_of(table.header, table.name) or (elements[0].norad_id if elements else None)
    used = ", ".join(
        f"{c.meaning.label} -> {c.meaning.role}{f' ({c.meaning.unit})' * bool(c.meaning.unit)}" for c in table.columns
    )
    simulated = str(table.header.text("simdata")).lower() in ("t", "true")
    how_read = {"columns": used} | table.how_read
    return Photometry(
        table.name, format_name, compact(samples), site, elements, norad_id, tuple(table.warnings), how_read, simulated
    )
