"""The one place where a column becomes instants. A number's format is never guessed from its size."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.timescales import DAY_US, SECOND_US
from glintpipe.errors import InputError
from glintpipe.inputs.tables.columns import SECONDS, Meaning, squash
from glintpipe.inputs.tables.numbers import parse_numbers
from glintpipe.inputs.tables.table import TEXT, Column, Table
from glintpipe.inputs.text import quoted
from glintpipe.inputs.time import zones
from glintpipe.inputs.time.spelling import AmbiguousDate, Spelled, parse_spelled
from glintpipe.settings.reading import zone_named


@dataclass
class Instants:
    column: Column
    tai_us: Array
    known: Array
    step_us: Array  # how finely each is written
    description: str
    stamp: str


def _scale(table: Table, meaning: Meaning) -> str:
    own = meaning.scale if meaning.scale != "local" else ""
    said = table.reading.time_scale or own or table.header.text("timesys", "timescale", "timesystem") or "utc"
    scale = squash(said.partition("(")[0])
    if scale == "ut1":
        table.warn("the times are UT1 and were read as UTC, which is up to 0.9 s off")
    if scale not in zones.SCALES:
        raise InputError(table.name, f"the time scale {quoted(said)} is not supported; set `time_scale`")
    return zones.SCALES[scale]


def spelled(table: Table, column: Column) -> Spelled:
    hinted = "".join(dict.fromkeys(letter for letter in column.meaning.unit if letter in "dmy"))
    order = table.reading.date_order or (hinted if hinted in ("dmy", "mdy", "ymd") else None)
    try:
        return parse_spelled(column.cells, order)
    except AmbiguousDate as doubt:
        cause = f"the date in {quoted(column.cells[doubt.args[0]])} can be read in more than one order"
        raise table.error_at(table.places[doubt.args[0]], f"{cause}; set `date_order` to dmy, mdy or ymd") from None


def from_calendar(table: Table, column: Column, parts: Spelled) -> Instants:
    """From cells that hold both a date and a time of day."""
    meaning, local = column.meaning, parts.day_us + parts.clock_us
    known = parts.has_date & parts.has_clock & zones.in_space_age(local)
    offsets, bare = parts.offset_us.copy(), known & ~parts.has_offset
    scale = _scale(table, meaning)
    own_zone = meaning.zone or (table.header.text("timezone") if meaning.scale in ("", "local") else None)
    zone_name = table.reading.time_zone or own_zone or ("local" if meaning.scale == "local" else "")
    if zone_name and bare.any():
        zone = zone_named(zone_name)
        if zone is None:
            raise InputError(table.name, f"{meaning.label!r} is in {quoted(zone_name)} time; set `time_zone`")
        if meaning.scale == "utc" and zone.utcoffset(None) != timedelta(0):
            table.warn(f"{meaning.label!r} is named as UTC, and was read in {zone_name} as `time_zone` asks")
        offsets[bare], doubtful = zones.zone_offsets(local[bare], zone)
        if doubtful.any():
            row = np.flatnonzero(bare)[doubtful.argmax()]
            cause = f"{quoted(column.cells[row])} falls in the hour when clocks change in {zone_name}"
            raise table.error_at(table.places[row], f"{cause}; set `time_zone` to an offset such as UTC+2")
    elif bare.any() and offsets[known].any():
        cause = f"{quoted(column.cells[bare][0])} has no offset from UTC, though other times do; set `time_zone`"
        raise table.error_at(table.places[bare][0], cause)
    tai = zones.tai_from_clock(local - offsets, scale) + parts.sixtieth * SECOND_US
    description = f"{meaning.label}: calendar, {zone_name if zone_name and bare.any() else scale.upper()}"
    return Instants(column, tai, known, parts.step_us, description, meaning.stamp)


def origin(table: Table, *header_keys: str) -> Spelled | None:
    """The config's `time_origin`, else the first of these header keys that holds a date."""
    given = table.reading.time_origin
    for text in [given] if given else filter(None, map(table.header.text, header_keys)):
        one = Table(table.name, table.reading, table.header, [], np.array([1]))
        parts = spelled(one, Column(Meaning("time"), np.array([text], TEXT)))
        if parts.has_date[0]:
            return parts
        if given:
            raise InputError(table.name, f"`time_origin` {quoted(given)} is not a date such as 2024-07-30T21:00:00")
    return None


def _reference(table: Table, column: Column, scale: str) -> int | None:
    """The instant from which a column of offsets counts, in TAI."""
    header = table.header
    for form in () if table.reading.time_origin else ("mjd", "jd"):
        for keys in ((f"{form}refi", f"{form}reff"), (f"{form}ref",)):
            if header.number(keys[0]) is not None:
                days = np.array([*(header.number(key) or 0.0 for key in keys), -zones.EPOCH_DAYS[form]])
                return int(zones.tai_from_clock(zones.microseconds(days, 86_400).sum(keepdims=True), scale)[0])
    if parts := origin(table, "dateref", "timeorigin"):
        parts.has_clock[:] = True
        one = Table(table.name, table.reading, header, [], np.array([1]))
        return int(from_calendar(one, Column(column.meaning, np.array(["time_origin"], TEXT)), parts).tai_us[0])
    return None


def _counts(table: Table, column: Column, unit_s: float) -> tuple[Array, Array, Array]:
    """A numeric column as microseconds, with a mask of the known rows and the worth of each one's last digit."""
    values, _ = parse_numbers(table, column)
    parts = values.reshape(len(values), -1)  # astropy writes a Julian date as two doubles
    known, counts = np.isfinite(parts).all(axis=1), zones.microseconds(parts[:, :2], unit_s).sum(axis=1)
    single = column.cells.dtype == np.float32
    step = np.spacing(np.abs(np.nan_to_num(parts[:, -1])).clip(max=1e30).astype(np.float32 if single else float))
    if column.is_text and known.any():
        cells = column.cells[known][:1000].tolist()
        decimals = max(len(cell.replace(",", ".").partition(".")[2]) for cell in cells)
        step = np.maximum(step, 10.0**-decimals)
    return counts, np.asarray(known), np.ceil(np.minimum(step * unit_s, 1e9) * SECOND_US).astype(np.int64)


def from_numbers(table: Table, column: Column) -> Instants | str:
    """The instants, or why the column cannot give them."""
    meaning, header = column.meaning, table.header
    if meaning.form in ("hjd", "bjd") or header.number("bjdrefi", "bjdref") is not None:
        return f"{meaning.label!r} is corrected to the Sun or the barycentre, and the time at the telescope is needed"
    form, scale = meaning.form or table.reading.time_format, _scale(table, meaning)
    form = form or ("jd" if column.cells.shape[1:] == (2,) and not header.number("mjdref", "jdref") else None)
    unit = "d" if form in zones.EPOCH_DAYS else meaning.unit or squash(header.text("timeunit") or "s")
    reference = _reference(table, column, scale) if form in (None, "seconds") else 0
    if reference is None:
        mend = "set `time_format` to jd, mjd, unix or spreadsheet, or give `time_origin` for seconds"
        return f"{meaning.label!r} holds numbers, and nothing says what they count; {mend}"
    if unit not in SECONDS:
        return f"{meaning.label!r} has the unknown unit {quoted(unit)}; state it as in `columns: {{time_s: NAME}}`"
    counts, known, step = _counts(table, column, SECONDS[unit])
    if form == "spreadsheet":  # a wall clock's reading, so it may be in a time zone
        local, never = counts - round(zones.EPOCH_DAYS[form]) * DAY_US, np.zeros(len(known), bool)
        return from_calendar(table, column, Spelled(known, known, local, 0 * local, never, 0 * local, step, never))
    if column.cells.dtype == np.float32 and step.max() > SECOND_US:
        return f"{meaning.label!r} is in single precision, too coarse at {step.max() / SECOND_US:.0f} s; save doubles"
    if form in (None, "seconds"):
        shift = np.array([header.number("timezero", "timeoffs") or 0.0])
        tai = reference + counts + zones.microseconds(shift, SECONDS.get(squash(header.text("timeunit") or "s"), 1))
    else:
        tai = zones.tai_from_clock(counts - round(zones.EPOCH_DAYS.get(str(form), 0) * 2) * (DAY_US // 2), scale)
    kind = form.upper() if form and form != "seconds" else f"offsets in {unit}"
    if known.any() and not zones.in_space_age(tai[known]).any():
        mend = f"say what it is, as in `columns: {{{'jd' if form == 'mjd' else 'mjd'}: {meaning.index + 1}}}`"
        return f"{quoted(column.cells[known][0])} in {meaning.label!r}, read as {kind}, is not in 1957-2199; {mend}"
    description = f"{meaning.label}: {kind}, {scale.upper()}"
    return Instants(column, tai, known & zones.in_space_age(tai), step, description, meaning.stamp)
