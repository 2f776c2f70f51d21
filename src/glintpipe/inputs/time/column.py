"""The one place where a column becomes instants. A number's format is never guessed from its size."""

from dataclasses import dataclass, replace
from datetime import UTC, timedelta

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.timescales import DAY_S, DAY_US, SECOND_US, utc_from_tai
from glintpipe.errors import InputError
from glintpipe.inputs.tables.columns import Meaning
from glintpipe.inputs.tables.numbers import parse_numbers
from glintpipe.inputs.tables.table import TEXT, Column, InputTable
from glintpipe.inputs.tables.units import SECONDS, factor_of
from glintpipe.inputs.text import quoted, squash
from glintpipe.inputs.time import keywords, zones
from glintpipe.inputs.time.calendar_text import AmbiguousDate, CalendarTimes, parse_calendar
from glintpipe.settings.reading import zone_named

_FIRST_LEAP_US = np.datetime64("1972-01-01", "us").astype(np.int64)


@dataclass
class Instants:
    """One time column, in TAI."""

    column: Column
    tai_us: Array
    known: Array
    step_us: Array  # how finely each is written
    description: str
    stamp: str


def _scale(table: InputTable, meaning: Meaning) -> str:
    own = meaning.scale if meaning.scale != "local" else ""
    said = table.reading.time_scale or own or table.header.text("timesys", "timescale", "timesystem") or "utc"
    scale = squash(said.partition("(")[0])
    if scale == "ut1":
        table.warn("the times are UT1 and were read as UTC, which is up to 0.9 s off")
    if scale not in zones.SCALES:
        raise InputError(table.name, f"the time scale {quoted(said)} is not supported; set `time_scale`")
    return zones.SCALES[scale]


def calendar_times(table: InputTable, column: Column) -> CalendarTimes:
    """Read a column of text, with day and month in the order that the config or the column's name gives."""
    hinted = "".join(dict.fromkeys(letter for letter in column.meaning.unit.lower() if letter in "dmy"))
    order = table.reading.date_order or (hinted if hinted in ("dmy", "mdy", "ymd") else None)
    try:
        return parse_calendar(column.cells, order)
    except AmbiguousDate as doubt:
        cause = f"the date in {quoted(column.cells[doubt.args[0]])} can be read in more than one order"
        raise table.error_at(table.places[doubt.args[0]], f"{cause}; set `date_order` to dmy, mdy or ymd") from None


def from_calendar(table: InputTable, column: Column, parts: CalendarTimes) -> Instants:
    """Convert cells that hold both a date and a time of day."""
    meaning = column.meaning
    local = parts.local_us
    known = parts.has_date & parts.has_clock & zones.in_space_age(local)
    offsets = parts.offset_us.copy()
    bare = known & ~parts.has_offset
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
    if (dated := parts.has_date & parts.has_clock).any() and not known.any() and len(table.all("time")) == 1:
        table.reject(dated, f"{quoted(column.cells[dated][0])} in {meaning.label!r} is {zones.beyond(local[dated][0])}")
    description = f"{meaning.label}: calendar, {zone_name if zone_name and bare.any() else scale.upper()}"
    return Instants(column, tai, known, parts.step_us, description, meaning.stamp)


def _one_row(table: InputTable) -> InputTable:
    """Make a table in which to read a single date by this one's settings, without adding to its warnings."""
    return InputTable(table.name, table.reading, table.header, [], np.array([1]))


def origin(table: InputTable, *header_keys: str) -> CalendarTimes | None:
    """Read the config's `time_origin`, else the first of these header keys that holds a date."""
    given = table.reading.time_origin
    for text in [given] if given else filter(None, map(table.header.text, header_keys)):
        parts = calendar_times(_one_row(table), Column(Meaning("time"), np.array([text], TEXT)))
        if parts.has_date[0]:
            return parts
        if given:
            raise InputError(table.name, f"`time_origin` {quoted(given)} is not a date such as 2024-07-30T21:00:00")
    return None


def _reference(table: InputTable, column: Column, scale: str) -> int | None:
    """Return the instant from which a column of offsets counts, in TAI."""
    header = table.header
    for form in ("mjd", "jd"):
        for keys in ((f"{form}refi", f"{form}reff"), (f"{form}ref",)):
            if not table.reading.time_origin and header.number(keys[0]) is not None:
                days = np.array([*(header.number(key) or 0.0 for key in keys), -zones.EPOCH_DAYS[form]])
                return int(zones.tai_from_clock(zones.microseconds(days, DAY_S).sum(keepdims=True), scale)[0])
    if parts := origin(table, "dateref", "timeorigin"):
        parts.has_clock[:] = True
        named = Column(column.meaning, np.array(["time_origin"], TEXT))
        return int(from_calendar(_one_row(table), named, parts).tai_us[0])
    return None


def _counts(table: InputTable, column: Column, unit_s: float) -> tuple[Array, Array, Array]:
    """Return a numeric column as microseconds, a mask of the known rows, and the worth of each one's last digit."""
    values, _ = parse_numbers(table, column)
    # Astropy writes a Julian date as two doubles.
    parts = keywords.on_its_axis(table, column.meaning, values.reshape(len(values), -1))
    known = np.isfinite(parts).all(axis=1)
    counts = zones.microseconds(parts[:, :2], unit_s).sum(axis=1)
    single = column.cells.dtype == np.float32
    step = np.spacing(np.abs(np.nan_to_num(parts[:, -1])).clip(max=1e30).astype(np.float32 if single else float))
    if column.is_text and known.any():
        cells = column.cells[known][:1000].tolist()
        decimals = max(len(cell.replace(",", ".").partition(".")[2]) for cell in cells)
        step = np.maximum(step, 10.0**-decimals)
    return counts, np.asarray(known), np.ceil(np.minimum(step * unit_s, 1e9) * SECOND_US).astype(np.int64)


def _out_of_range(table: InputTable, column: Column, kind: str, row: int, tai_us: Array) -> str:
    """Explain an impossible date. Another format is suggested only where it would fit."""
    label = column.meaning.label
    date = np.datetime64(int(tai_us[row]), "us").astype("datetime64[D]")
    cause = f"{quoted(column.cells[row])} in {label!r}, read as {kind}, is {date}: {zones.beyond(tai_us[row])}"
    days = _counts(table, column, DAY_S)[0][row]
    for form in ("jd", "mjd"):
        if zones.in_space_age(days - zones.EPOCH_DAYS[form] * DAY_US):
            cause += f"; if it is {form.upper()}, set `columns: {{{form}: {column.meaning.index + 1}}}`"
    return cause


def from_numbers(table: InputTable, column: Column) -> Instants | str:
    """Return the instants of a numeric column, or why it cannot give them."""
    meaning = column.meaning
    header = table.header
    scale = _scale(table, meaning)
    form = meaning.form or table.reading.time_format
    form = form or ("jd" if column.cells.shape[1:] == (2,) and not header.number("mjdref", "jdref") else None)
    is_elapsed = form in (None, "seconds")
    unit = "d" if form in zones.EPOCH_DAYS else meaning.unit
    unit_s = factor_of(unit, SECONDS) if unit else keywords.time_unit_s(table)
    reference = _reference(table, column, scale) if is_elapsed else 0
    if reference is None:
        mend = "set `time_format` to jd, mjd, unix or spreadsheet, or give `time_origin` for seconds"
        return f"{meaning.label!r} holds numbers, and nothing says what they count; {mend}"
    if np.isnan(unit_s):
        return f"{meaning.label!r} has the unknown unit {quoted(unit)}; state it as in `columns: {{time_s: NAME}}`"
    counts, known, step = _counts(table, column, unit_s)
    if form == "spreadsheet":  # a wall clock's reading, so it may be in a time zone
        local = counts - round(zones.EPOCH_DAYS[form]) * DAY_US
        parts = replace(CalendarTimes.blank(len(local)), has_date=known, has_clock=known, day_us=local, step_us=step)
        return from_calendar(table, column, parts)
    if column.cells.dtype == np.float32 and step.max() > SECOND_US:
        return f"{meaning.label!r} is in single precision, too coarse at {step.max() / SECOND_US:.0f} s; save doubles"
    if meaning.zone and zone_named(meaning.zone) != UTC:
        table.warn(f"{quoted(meaning.zone)} in {meaning.label!r} is not understood, and was not applied to the times")
    counts += keywords.shift_us(table)
    if is_elapsed and scale == "utc" and reference < _FIRST_LEAP_US:
        # No seconds of UTC elapsed from so early an epoch: such a count is of days of 86,400 s, like a Julian date.
        tai = zones.tai_from_clock(utc_from_tai(np.array([reference])).astype(np.int64) + counts, scale)
    elif is_elapsed:
        tai = reference + counts
    else:
        tai = zones.tai_from_clock(counts - round(zones.EPOCH_DAYS.get(str(form), 0) * 2) * (DAY_US // 2), scale)
    kind = form.upper() if form and form != "seconds" else f"offsets in {unit or header.text('timeunit') or 's'}"
    possible = zones.in_space_age(tai, before_too=table.of_asteroids)
    if known.any() and not possible[known].any():
        return _out_of_range(table, column, kind, int(known.argmax()), tai)
    description = f"{meaning.label}: {kind}, {scale.upper()}"
    return Instants(column, tai, known & possible, step, description, meaning.stamp)
