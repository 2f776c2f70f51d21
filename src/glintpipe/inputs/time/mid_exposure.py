"""A table's time columns, taken together, to the middle of each exposure."""

from dataclasses import replace

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.timescales import DAY_S, DAY_US, SECOND_US
from glintpipe.errors import InputError
from glintpipe.inputs.limits import LONGEST_EXPOSURE_S, NIGHT_PAUSE_US, TIME_ROUNDING_US
from glintpipe.inputs.tables.columns import CALENDAR_PARTS, Meaning
from glintpipe.inputs.tables.numbers import is_blank, looks_numeric, parse_numbers
from glintpipe.inputs.tables.table import TEXT, Column, InputTable
from glintpipe.inputs.text import quoted, squash
from glintpipe.inputs.time import keywords, zones
from glintpipe.inputs.time.calendar_text import CalendarTimes
from glintpipe.inputs.time.column import Instants, calendar_times, from_calendar, from_numbers, origin

_TO_MIDDLE = {"start": 0.5, "middle": 0.0, "end": -0.5}
_REPEATED_TIMES_SHARE = 0.4  # two cameras give a half; so does a clock that has lost its fractions


def _holds_numbers(column: Column) -> bool:
    if not column.is_text:
        return True
    filled = column.cells if column.cells[0] and column.cells[-1] else column.cells[column.cells != ""]
    cells = [cell for cell in filled[:: max(len(filled) // 200, 1)].tolist() if not is_blank(cell)]
    is_packed_date = "date" in column.meaning.label.lower() and all(len(c) == 8 and c.isdigit() for c in cells)
    return sum(map(looks_numeric, cells)) > len(cells) / 2 and not is_packed_date


def _date_clocks(table: InputTable, clock: CalendarTimes, date: CalendarTimes | None) -> bool:
    """Give times of day their dates, from a column, the config or the header. False if there are none."""
    rows = np.flatnonzero(clock.has_clock)
    if date is not None:
        clock.day_us = date.day_us.copy()
        clock.has_date = date.has_date
        # A log that keeps the evening's date past midnight jumps back a day, once, and otherwise runs forward.
        steps = np.diff(clock.local_us[rows])
        back = np.flatnonzero(steps < -zones.STEP_BACK_US)
        if len(back) == 1 and steps[back[0]] < NIGHT_PAUSE_US - DAY_US and len(np.unique(date.day_us[rows])) == 1:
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


def _joined_parts(table: InputTable) -> list[Column]:
    """Join columns of year, month and day into a date, and those of hour, minute and second into a time of day."""
    joined = []
    for roles, mark in ((CALENDAR_PARTS[:3], "-"), (CALENDAR_PARTS[3:], ":")):
        parts = [column for role in roles if (column := table.find(role)) and column.cells.ndim == 1]
        if len(parts) == 3:
            # The space marks the cell's end, so that only a final ".0" is dropped.
            first, second, third = (np.strings.replace(part.cells.astype(TEXT) + " ", ".0 ", "") for part in parts)
            cells = np.strings.replace(first + mark + second + mark + third, " ", "")
            joined.append(Column(Meaning("time", mark.join(part.meaning.label for part in parts)), cells))
    return joined


def _serial_dates(table: InputTable, column: Column) -> CalendarTimes:
    """Read a date column that a spreadsheet has turned into numbers."""
    if table.reading.time_format != "spreadsheet":
        cause = f"{column.meaning.label!r} holds numbers such as {quoted(column.cells[0])}, not dates"
        raise InputError(table.name, f"{cause}; if they are a spreadsheet's, set `time_format: spreadsheet`")
    days = parse_numbers(table, column)[0] - zones.EPOCH_DAYS["spreadsheet"]
    day_us = zones.microseconds(np.floor(days), DAY_S)
    return replace(CalendarTimes.blank(len(days)), has_date=np.isfinite(days), day_us=day_us)


def _candidates(table: InputTable) -> list[Instants]:
    """Read every column that gives whole times, after dating those that give only the time of day."""
    columns, problems, found = [], [], []
    for column in table.all("time") + _joined_parts(table):
        if why := keywords.why_elsewhere(table, column.meaning):
            problems.append(why)
        else:
            columns.append(column)
    texts = [(column, calendar_times(table, column)) for column in columns if not _holds_numbers(column)]
    date = next((parts for _, parts in texts if (parts.has_date & ~parts.has_clock).mean() > 0.5), None)
    serial = [c for c in columns if squash(c.meaning.label) == "date" and c.cells.ndim == 1 and _holds_numbers(c)]
    if date is None and serial and texts and not any(parts.has_date.any() for _, parts in texts):
        date = _serial_dates(table, serial[0])
        columns = [column for column in columns if column is not serial[0]]
    for column, parts in texts:
        if parts is date:
            continue
        if (parts.has_clock & ~parts.has_date).mean() > 0.5 and not _date_clocks(table, parts, date):
            label = column.meaning.label
            problems.append(f"{label!r} gives times of day and no date; set `time_origin` to the first date")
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


def _beside_midnight(parts: CalendarTimes) -> Array:
    """Spreadsheets write midnight as a bare date: it is believed where a neighbouring row lies within a minute."""
    close = (np.abs(np.diff(parts.local_us)) <= zones.STEP_BACK_US) & (parts.has_clock[1:] | parts.has_clock[:-1])
    return np.r_[close, False] | np.r_[False, close]


def _exposure_from_ends(found: list[Instants], exposure_s: Array) -> tuple[list[Instants], Array]:
    """Where there are both start and end times, take their middle, and their difference for an unknown exposure."""
    start, end = (next((one for one in found if one.stamp == stamp), None) for stamp in ("start", "end"))
    if start is None or end is None:
        return found, exposure_s
    span = end.tai_us - start.tai_us
    both = start.known & end.known & (span >= 0) & (span <= LONGEST_EXPOSURE_S * SECOND_US)
    if not both.any():
        return found, exposure_s
    description = f"halfway from {start.description.partition(':')[0]} to {end.description}"
    middle = replace(start, tai_us=start.tai_us + span // 2, known=both, stamp="middle", description=description)
    others = [one for one in found if both.sum() < len(both) or not (one is start or one is end)]
    return [middle, *others], np.where(np.isnan(exposure_s) & both & (span > 0), span / SECOND_US, exposure_s)


def _to_middle(table: InputTable, instants: Instants, exposure_s: Array, *, alone: bool, leads: bool) -> Instants:
    """Shift to mid-exposure. The config's `time_stamp` outranks the column's name only if the column is alone."""
    configured = table.reading.time_stamp
    stamp = (configured if alone else None) or instants.stamp or configured or "middle"
    fraction = _TO_MIDDLE[stamp]
    if not instants.stamp and not configured and (position := table.header.number("timepixr")) is not None:
        fraction = 0.5 - float(np.clip(position, 0, 1))
        stamp = next((name for name, usual in _TO_MIDDLE.items() if usual == fraction), "TIMEPIXR")
    if leads and fraction and np.isnan(exposure_s[instants.known]).any():
        table.warn(f"the times mark the {stamp} of exposures of unknown length, and were not moved; set `exposure_s`")
    description = instants.description + (f", moved from the exposure's {stamp}" if stamp != "middle" else "")
    tai_us = instants.tai_us + zones.microseconds(fraction * exposure_s, 1)
    return replace(instants, tai_us=tai_us, description=description)


def _distrust(instants: Instants) -> tuple[bool, bool, bool]:
    return instants.known.mean() < 0.5, instants.stamp in ("start", "end"), instants.column.meaning.scale == "local"


def _complete(table: InputTable, best: Instants, other: Instants, exposure_s: Array) -> None:
    """Check a second column against the best. It fills gaps, and restores digits that the best has rounded away."""
    apart = np.abs(other.tai_us - best.tai_us)
    both = other.known & best.known
    clash = both & (apart > other.step_us + best.step_us + TIME_ROUNDING_US + zones.microseconds(exposure_s, 1))
    if clash.any():
        labels = f"{best.column.meaning.label!r} and {other.column.meaning.label!r}"
        gap = f"differ by up to {apart[clash].max() / SECOND_US:.6g} s"
        table.warn(f"the time columns {labels} {gap}; the first was used, and `columns` picks another")
    finer = both & (apart > other.step_us) & (apart <= best.step_us)
    better = (other.known & ~best.known & ~clash.any()) | finer
    best.tai_us[better], best.step_us[better] = other.tai_us[better], other.step_us[better]
    best.known = best.known | better


def mid_exposure(table: InputTable, exposure_s: Array) -> tuple[Array, Array]:
    """Return TAI microseconds, and the exposures completed from start and end times. Rows with no time are rejected."""
    found = _candidates(table)
    alone = len(found) == 1
    found, exposure_s = _exposure_from_ends(found, exposure_s)
    first, *others = sorted(found, key=_distrust)
    best = _to_middle(table, first, exposure_s, alone=alone, leads=True)
    for other in others:
        _complete(table, best, _to_middle(table, other, exposure_s, alone=False, leads=False), exposure_s)
    table.how_read["time"] = best.description
    if not best.known.all():
        cell = f"{quoted(best.column.cells[~best.known][0])} in {best.column.meaning.label!r}"
        table.reject(~best.known, f"{cell} is not a time such as 2024-07-30T21:22:40.5")
    if best.known.sum() > 3:
        step_s = best.step_us[best.known].min() / SECOND_US
        if step_s >= 1 and np.mean(np.diff(best.tai_us[best.known]) == 0) > _REPEATED_TIMES_SHARE:
            table.warn(f"the times are rounded to {step_s:.3g} s, and many repeat; export them with more digits")
    return best.tai_us, exposure_s
