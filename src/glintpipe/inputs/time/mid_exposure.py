"""A table's time columns, taken together, to the middle of each exposure."""

from dataclasses import replace

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.timescales import DAY_US, SECOND_US
from glintpipe.errors import InputError
from glintpipe.inputs.tables.columns import CALENDAR_PARTS, Meaning, squash
from glintpipe.inputs.tables.numbers import is_blank, looks_numeric, parse_numbers
from glintpipe.inputs.tables.table import TEXT, Column, Table
from glintpipe.inputs.text import quoted
from glintpipe.inputs.time import keywords, zones
from glintpipe.inputs.time.column import Instants, from_calendar, from_numbers, origin, spelled
from glintpipe.inputs.time.spelling import Spelled, parse_spelled

_TO_MIDDLE = {"start": 0.5, "middle": 0.0, "end": -0.5}
_BESIDE_US = 60 * SECOND_US  # a row this near midnight vouches for a bare date
_LONGEST_EXPOSURE_US = DAY_US // 24  # a longer span is not an exposure's start and end
_CLOCK_ROUNDING_US = 1000  # a Julian date in a float, and a little more
_REPEATED_TIMES_SHARE = 0.4  # two cameras give a half; so does a clock that has lost its fractions


def _holds_numbers(column: Column) -> bool:
    if not column.is_text:
        return True
    cells = [cell for cell in column.cells[:: max(len(column.cells) // 200, 1)].tolist() if not is_blank(cell)]
    is_packed_date = "date" in column.meaning.label.lower() and all(len(c) == 8 and c.isdigit() for c in cells)
    return sum(map(looks_numeric, cells)) > len(cells) / 2 and not is_packed_date


def _date_clocks(table: Table, clock: Spelled, date: Spelled | None) -> bool:
    """Give times of day their dates, from a column, the config or the header. False if there are none."""
    rows = np.flatnonzero(clock.has_clock)
    if date is not None:
        clock.day_us, clock.has_date = date.day_us.copy(), date.has_date
        # A log that keeps the evening's date past midnight jumps back a day, once, and otherwise runs forward.
        steps = np.diff((clock.day_us + clock.clock_us)[rows])
        back = np.flatnonzero(steps < -zones.STEP_BACK_US)
        if len(back) == 1 and steps[back[0]] < -zones.LONGEST_STEP_US and len(np.unique(date.day_us[rows])) == 1:
            clock.day_us[rows[back[0] + 1 :]] += DAY_US
            place = table.places[rows[back[0] + 1]]
            table.warn(f"the time passes midnight on {table.place_word} {place} but the date stays: a day was added")
        return True
    start = origin(table, "dateobs", "date", "obsdate", "start")
    if start is None:
        return False
    first = start.clock_us[:1] if start.has_clock[0] else clock.clock_us[rows[:1]]
    clock.day_us[rows] = start.day_us[0] + DAY_US * zones.days_passed(np.r_[first, clock.clock_us[rows]])[1:]
    clock.has_date = clock.has_clock
    return True


def _joined_parts(table: Table) -> list[Column]:
    """Columns of year, month and day, or of hour, minute and second, as the date and the clock that they spell."""
    joined = []
    for roles, mark in ((CALENDAR_PARTS[:3], "-"), (CALENDAR_PARTS[3:], ":")):
        parts = [column for role in roles if (column := table.find(role)) and column.cells.ndim == 1]
        if len(parts) == 3:
            first, second, third = (
                np.strings.replace(np.strings.add(p.cells.astype(TEXT), " "), ".0 ", "") for p in parts
            )
            cells = np.strings.replace(first + mark + second + mark + third, " ", "")
            joined.append(Column(Meaning("time", mark.join(part.meaning.label for part in parts)), cells))
    return joined


def _serial_dates(table: Table, column: Column) -> Spelled:
    """A date column that a spreadsheet has turned into numbers."""
    if table.reading.time_format != "spreadsheet":
        cause = f"{column.meaning.label!r} holds numbers such as {quoted(column.cells[0])}, not dates"
        raise InputError(table.name, f"{cause}; if they are a spreadsheet's, set `time_format: spreadsheet`")
    days = parse_numbers(table, column)[0] - zones.EPOCH_DAYS["spreadsheet"]
    dates = parse_spelled(np.zeros(len(days), TEXT))
    dates.has_date, dates.day_us = np.isfinite(days), zones.microseconds(np.floor(days), 86_400)
    return dates


def _candidates(table: Table) -> list[Instants]:
    found, columns = [], table.all("time") + _joined_parts(table)
    elsewhere = [keywords.why_elsewhere(table, column.meaning) for column in columns]
    problems, columns = list(filter(None, elsewhere)), [c for c, why in zip(columns, elsewhere, strict=True) if not why]
    texts = [(column, spelled(table, column)) for column in columns if not _holds_numbers(column)]
    date = next((parts for _, parts in texts if (parts.has_date & ~parts.has_clock).mean() > 0.5), None)
    serial = [c for c in columns if squash(c.meaning.label) == "date" and c.cells.ndim == 1 and _holds_numbers(c)]
    if date is None and serial and texts and not any(parts.has_date.any() for _, parts in texts):
        date, columns = _serial_dates(table, serial[0]), [column for column in columns if column is not serial[0]]
    for column, parts in texts:
        if parts is date:
            continue
        if (parts.has_clock & ~parts.has_date).mean() > 0.5 and not _date_clocks(table, parts, date):
            problems.append(
                f"{column.meaning.label!r} gives times of day and no date; set `time_origin` to the first date"
            )
            continue
        if parts.has_date.mean() > 0.5 and (parts.step_us[parts.has_clock] < 60 * SECOND_US).any():
            parts.has_clock |= parts.has_date & ~parts.has_clock & _beside_midnight(parts)
        found.append(from_calendar(table, column, parts))
        found[-1].tai_us += keywords.shift_us(table)
    for column in filter(_holds_numbers, columns):
        result = from_numbers(table, column)
        if isinstance(result, str):
            problems.append(result)
        else:
            found.append(result)
    if not found:
        raise InputError(table.name, problems[0] if problems else "it gives dates and no time of day; see `columns`")
    return [instants for instants in found if instants.known.any()] or found[:1]


def _beside_midnight(parts: Spelled) -> Array:
    """Spreadsheets write midnight as a bare date: it is believed where a neighbouring row lies within a minute."""
    local = parts.day_us + parts.clock_us
    close = (np.abs(np.diff(local)) <= _BESIDE_US) & (parts.has_clock[1:] | parts.has_clock[:-1])
    return np.r_[close, False] | np.r_[False, close]


def _exposure_from_ends(found: list[Instants], exposure_s: Array) -> tuple[list[Instants], Array]:
    start, end = (next((one for one in found if one.stamp == stamp), None) for stamp in ("start", "end"))
    if start is None or end is None:
        return found, exposure_s
    span = end.tai_us - start.tai_us
    both = start.known & end.known & (span >= 0) & (span < _LONGEST_EXPOSURE_US)
    if not both.any():
        return found, exposure_s
    description = f"halfway from {start.description.partition(':')[0]} to {end.description}"
    middle = replace(start, tai_us=start.tai_us + span // 2, known=both, stamp="middle", description=description)
    others = [one for one in found if both.sum() < len(both) or not (one is start or one is end)]
    return [middle, *others], np.where(np.isnan(exposure_s) & both & (span > 0), span / SECOND_US, exposure_s)


def _to_middle(table: Table, instants: Instants, stamp: str, exposure_s: Array, *, leads: bool) -> Instants:
    fraction = _TO_MIDDLE[stamp]
    if not instants.stamp and not table.reading.time_stamp and table.header.number("timepixr") is not None:
        fraction = 0.5 - float(np.clip(table.header.number("timepixr") or 0.0, 0, 1))
        stamp = {0.5: "start", 0.0: "middle", -0.5: "end"}.get(fraction, "TIMEPIXR")
    if leads and fraction and np.isnan(exposure_s[instants.known]).any():
        table.warn(f"the times mark the {stamp} of exposures of unknown length, and were not moved; set `exposure_s`")
    description = instants.description + (f", moved from the exposure's {stamp}" if stamp != "middle" else "")
    return replace(
        instants, tai_us=instants.tai_us + zones.microseconds(fraction * exposure_s, 1), description=description
    )


def mid_exposure(table: Table, exposure_s: Array) -> tuple[Array, Array]:
    """TAI microseconds and the exposures, completed from start and end times. Rows with no time are rejected."""
    found = _candidates(table)
    keywords.warn_of_unread_keys(table)
    count = len(found)
    found, exposure_s = _exposure_from_ends(found, exposure_s)
    found.sort(
        key=lambda one: (one.known.mean() < 0.5, one.stamp in ("start", "end"), one.column.meaning.scale == "local")
    )
    best: Instants | None = None
    for one in found:
        stamp = (table.reading.time_stamp if count == 1 else None) or one.stamp or table.reading.time_stamp or "middle"
        one = _to_middle(table, one, stamp, exposure_s, leads=best is None)
        if best is None:
            best = one
            continue
        apart, both = np.abs(one.tai_us - best.tai_us), one.known & best.known
        clash = both & (apart > one.step_us + best.step_us + _CLOCK_ROUNDING_US + zones.microseconds(exposure_s, 1))
        if clash.any():
            labels = f"{best.column.meaning.label!r} and {one.column.meaning.label!r}"
            gap = f"differ by up to {apart[clash].max() / SECOND_US:.6g} s"
            table.warn(f"the time columns {labels} {gap}; the first was used, and `columns` picks another")
        # A second column fills gaps, and restores digits that the first has rounded away.
        finer = both & (apart > one.step_us) & (apart <= best.step_us)
        better = (one.known & ~best.known & ~clash.any()) | finer
        best.tai_us[better], best.step_us[better] = one.tai_us[better], one.step_us[better]
        best.known = best.known | better
    assert best is not None
    table.how_read["time"] = best.description
    if not best.known.all():
        cell = quoted(best.column.cells[~best.known][0])
        table.reject(
            ~best.known, f"{cell} in {best.column.meaning.label!r} is not a time such as 2024-07-30T21:22:40.5"
        )
    kept = best.tai_us[best.known]
    if (
        len(kept) > 3
        and best.step_us[best.known].min() >= SECOND_US
        and np.mean(np.diff(kept) == 0) > _REPEATED_TIMES_SHARE
    ):
        step_s = best.step_us[best.known].min() / SECOND_US
        table.warn(f"the times are rounded to {step_s:.3g} s, and many repeat; export them with more digits")
    return best.tai_us, exposure_s
