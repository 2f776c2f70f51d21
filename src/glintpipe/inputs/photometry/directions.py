"""The geometry that a table brings with it: range, phase and directions."""

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.errors import InputError
from glintpipe.inputs.photometry.equinox import in_icrs
from glintpipe.inputs.tables.numbers import quantity, scalars
from glintpipe.inputs.tables.table import InputTable

_FURTHEST_UNLABELLED_KM = 100_000  # more is likelier metres
_NEAREST_UNLABELLED_KM = 80  # nothing orbits lower


def _within(table: InputTable, values: Array, low: float, high: float, what: str) -> Array:
    impossible = (values < low) | (values > high)
    if impossible.any():
        table.warn(f"left the {what} blank on {table.where(impossible)}: {values[impossible][0]:g} is impossible")
    return np.where(impossible, np.nan, values)


def _range_km(table: InputTable) -> Array | None:
    values = scalars(table, "range")
    column = table.find("range")
    if values is None or column is None:
        return None
    values[values == 0] = np.nan
    unlikely = (values > _FURTHEST_UNLABELLED_KM) | ((values > 0) & (values < _NEAREST_UNLABELLED_KM))
    if not column.meaning.unit and unlikely.any():
        mend = f"set `columns: {{range_m: {column.meaning.index + 1}}}`, or range_km"
        table.warn(f"{column.meaning.label!r} was ignored, as its unit is not stated and may not be km; {mend}")
        return None
    return _within(table, values, 1e-9, 1e12, "range")


def _phase_deg(table: InputTable) -> Array | None:
    values = scalars(table, "phase")
    column = table.find("phase")
    if values is None or column is None:
        return None
    if not column.meaning.unit and np.isfinite(values).any() and np.nanmax(np.abs(values)) <= np.pi:
        mend = f"set `columns: {{phase_deg: {column.meaning.index + 1}}}`, or phase_rad"
        table.warn(f"{column.meaning.label!r} was ignored, as it may be in radians or a phase of rotation; {mend}")
        return None
    return _within(table, np.abs(values), 0, 180, "phase angle")  # some sign it by the side of opposition


def _pairs(table: InputTable, role: str, parts: tuple[str, ...] = ()) -> Array | None:
    """Read longitude and latitude, from one column of pairs or from two columns."""
    column = table.find(role)
    if column is not None and column.cells.shape[1:] == (2,):
        pairs = quantity(table, column)
    elif parts and all(map(table.find, parts)):
        pairs = np.column_stack([np.asarray(scalars(table, part)) for part in parts])
    else:
        if role == "radec" and any(map(table.find, parts)):
            table.warn("a direction takes both ra_deg and dec_deg, and one is missing; name it with `columns`")
        return None
    pairs[:, 0] = _within(table, pairs[:, 0], -360, 360, "direction")
    pairs[:, 1] = _within(table, pairs[:, 1], -90, 90, "direction")
    pairs[np.isnan(pairs).any(axis=1)] = np.nan
    return pairs


def _vectors(table: InputTable, prefix: str, *, normalise: bool) -> Array | None:
    parts = {axis: scalars(table, f"{prefix}_{axis}") for axis in "xyz"}
    given = [values for values in parts.values() if values is not None]
    if not given:
        return None
    if len(given) < 3:
        lacking = next(axis for axis, values in parts.items() if values is None)
        raise InputError(table.name, f"the column {prefix}_{lacking} is missing; name it with `columns`")
    vectors = np.column_stack(given)
    length = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.where((length > 0) & np.isfinite(length), vectors / length if normalise else vectors, np.nan)


def read_geometry(table: InputTable, tai_us: Array) -> dict[str, Array | None]:
    """Return the columns by their names in `Samples`."""
    azel = _pairs(table, "azel", ("azimuth", "elevation"))
    radec = _pairs(table, "radec", ("ra", "dec"))
    elevation = scalars(table, "elevation")
    for pairs in (azel, _pairs(table, "predicted_azel")):
        if pairs is not None:
            elevation = pairs[:, 1] if elevation is None else np.where(np.isnan(elevation), pairs[:, 1], elevation)
    return {
        "range_km": _range_km(table),
        "phase_deg": _phase_deg(table),
        "elevation_deg": None if elevation is None else _within(table, elevation, -90, 90, "elevation"),
        "radec_deg": None if radec is None else in_icrs(table, radec, tai_us),
        "azel_deg": azel,
        "sun": _vectors(table, "sun", normalise=True),
        "observer": _vectors(table, "observer", normalise=True),
        "sensor_km": _vectors(table, "sensor", normalise=False),
    }
