"""Dates and times of day, however they are spelled.

Cells are grouped by shape (their digits masked), so that a pattern is matched once a shape, not once a row.
"""

import re
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.timescales import DAY_US, SECOND_US
from glintpipe.inputs.limits import MOST_DAMAGED_SHARE

_MONTHS = ("january february march april may june july august september october november december").split()  # noqa: SIM905
_ZONE_HOURS = {"z": 0, "utc": 0, "ut": 0, "gmt": 0, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "msk": 3, "jst": 9}
_ZONE_HOURS |= {"est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "hst": -10, "sast": 2}

# The patterns match a cell in lower case with each digit made 0. They are verbose, so [ ] is a space.
_CLOCK = r"""
    (?:
        (?P<hour>00?) (?P<gap> [:h-] | \.(?=00\.) ) (?P<minute>00?)    # 21:22, 21h22, and 21.22 if seconds follow
        (?: (?: (?P=gap) | m ) (?P<second>00?) (?: [.,:] (?P<fraction>0*) )? s? )?    # :40.5, m40s
    |
        (?<=[t_ ]) (?P<packed>0{6}) (?: [.,] (?P<packed_fraction>0+) )?    # 212240.5, after a date only
    )
    [ ]? (?P<half> [ap]\.?m\.? )?
    [ ]? (?P<zone> [a-z]{1,4} )?
    [ ]? (?: (?P<sign>[+-]) (?P<zone_hour>00?) (?: :? (?P<zone_minute>00) )? )?    # +02:00, -5
"""
_MONTH_NAME = r"(?P<name>[a-z]{3,9})"
_DATES = (
    r"(?P<year>0000) (?: [-/. ] | (?=.*:): ) (?P<month>00?) [-/. :] (?P<day>00?)",  # 2024-07-30, 2024:07:30
    r"(?P<year>0000) (?P<month>00) (?P<day>00)",  # 20240730
    r"(?P<year>0000) [-/: ] (?P<day_of_year>000)",  # 2024-212
    r"(?P<first>00?) (?P<mark>[-/.]) [ ]? (?P<middle>00?) [-/.] [ ]? (?P<last>0{2,4})",  # 30.07.2024, 7/30/24
    rf"(?P<year>0000) [-/ ] {_MONTH_NAME} \.? [-/ ] (?P<day>00?)",  # 2024-Jul-30
    rf"(?P<day>00?) (?:st|nd|rd|th|\.)? [-/ ]? {_MONTH_NAME} [.,]? [-/ ]? (?P<year>0000|00)",  # 30th July 2024
    rf"{_MONTH_NAME} \.? [ ] (?P<day>00?) (?:st|nd|rd|th)? ,? [ ] (?P<year>0000)",  # July 30, 2024
)
_TEXT_MARKS = r"['\[]? (?: {} ) \]?"  # by which a cell is kept from a spreadsheet's own reading
_WEEKDAY = r"(?: (?:mon|tue|wed|thu|fri|sat|sun) [a-z]* ,? [ ] )?"
_BEFORE_CLOCK = r"(?: [t_:/-] | ,? [ ]+ (?:at[ ])? )"
_FORMS = [
    re.compile(_TEXT_MARKS.format(form), re.VERBOSE)
    for form in (*(f"{_WEEKDAY} {date} (?: {_BEFORE_CLOCK} {_CLOCK} )?" for date in _DATES), _CLOCK)
]
_BLOCK_ROWS = 50_000  # bounds the memory of the masks
_SPUTNIK = 57  # the first year with a satellite
_UNORDERED = np.dtype({"names": ["first", "middle", "last", "found", "dotted", "padded"], "formats": list("hhh???")})
_WIDTH = 64  # characters: no date is longer


class AmbiguousDate(ValueError):
    """Day and month cannot be told apart in the row `args[0]`."""


@dataclass
class CalendarTimes:
    """Dates and times of day as they were written. Each array has a row for each cell."""

    has_date: Array
    has_clock: Array
    day_us: Array
    clock_us: Array
    has_offset: Array
    offset_us: Array
    step_us: Array  # the last digit's worth
    sixtieth: Array  # second 60, held as 59 in `clock_us`

    @classmethod
    def blank(cls, count: int) -> Self:
        kinds = (bool if each.name.startswith(("has_", "sixtieth")) else np.int64 for each in fields(cls))
        return cls(*(np.zeros(count, kind) for kind in kinds))

    @property
    def local_us(self) -> Array:
        return self.day_us + self.clock_us

    def set_dates(self, rows: Array, days: Array, exists: Array) -> None:
        self.has_date[rows] = exists
        self.day_us[rows] = days * DAY_US
        self.has_clock[rows] &= exists


def _days(year: Array, month: Array, day: Array) -> tuple[Array, Array]:
    """Return the days since 1970, and whether each date exists."""
    first = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    date = first.astype("datetime64[D]") + (day - 1)
    return date.astype(np.int64), (month >= 1) & (month <= 12) & (date.astype("datetime64[M]") == first)


def _full_year(year: Array) -> Array:
    """Two digits pivot at Sputnik. Three count from 1900, as old cameras wrote 102 for 2002."""
    return np.where(year < _SPUTNIK, year + 2000, np.where(year < 200, year + 1900, year))


class _Cells:
    """Rows that share one shape, and the parts that its pattern found in them."""

    def __init__(self, rows: Array, digits: Array, match: re.Match[str]) -> None:
        self.rows = rows
        self._digits = digits
        self._match = match
        self.said = {key: value for key, value in match.groupdict().items() if value}

    def number(self, key: str, most_digits: int = 6) -> Array:
        """Read one part of each row, or zero if the shape lacks it."""
        start, end = self._match.span(key) if key in self.said else (0, 0)
        end = min(end, start + most_digits)
        return (self._digits[:, start:end] - ord("0")).astype(np.int64) @ 10 ** np.arange(end - start)[::-1]


def _read_clock(out: CalendarTimes, cells: _Cells) -> Array:
    """Fill in the times of day, and return which rows have a possible time and zone."""
    said = cells.said
    number = cells.number
    rows = cells.rows
    packed = number("packed")
    fraction = "fraction" if "fraction" in said else "packed_fraction"
    hour = number("hour") + packed // 10_000
    minute = number("minute") + packed // 100 % 100
    second = number("second") + packed % 100
    valid = (minute < 60) & (second <= 60) & (said.get("zone", "z") in _ZONE_HOURS)
    if "half" in said:
        valid &= hour <= 12
        hour = hour % 12 + 12 * said["half"].startswith("p")
    # A seventh digit rounds the microseconds.
    places = min(len(said.get(fraction, "")), 7)
    fraction_us = (number(fraction, 7) * 10 ** (7 - places) + 5) // 10
    clock_us = ((hour * 60 + minute) * 60 + np.minimum(second, 59)) * SECOND_US + fraction_us
    valid &= (clock_us <= DAY_US) & (number("zone_hour") <= 14) & (number("zone_minute") < 60)
    out.has_clock[rows] = valid
    out.clock_us[rows] = clock_us
    out.sixtieth[rows] = second == 60
    out.step_us[rows] = 10 ** max(6 - places, 0) if "second" in said or "packed" in said else 60 * SECOND_US
    signed_minutes = (number("zone_hour") * 60 + number("zone_minute")) * (-1 if said.get("sign") == "-" else 1)
    minutes = signed_minutes if "sign" in said else 60 * _ZONE_HOURS.get(said.get("zone", ""), 0)
    out.has_offset[rows] = "zone" in said or "sign" in said
    out.offset_us[rows] = minutes * 60 * SECOND_US
    return valid


def _read_date(cells: _Cells) -> tuple[Array, Array]:
    """Return the same as `_days`, for a spelling that shows which part is which."""
    said = cells.said
    number = cells.number
    year = number("year") if len(said["year"]) == 4 else _full_year(number("year"))
    if "day_of_year" in said:
        one = np.ones_like(year)
        days = _days(year, one, one)[0] + number("day_of_year") - 1
        return days, (number("day_of_year") >= 1) & (days < _days(year + 1, one, one)[0])
    named = next((k for k, month in enumerate(_MONTHS, 1) if month.startswith(said.get("name", "?"))), 0)
    return _days(year, number("month") + named, number("day"))


def _fill(out: CalendarTimes, unordered: Array, cells: _Cells) -> None:
    """Read the cells of one shape. Dates whose order the whole column must settle go to `unordered`."""
    said = cells.said
    rows = cells.rows
    valid = _read_clock(out, cells) if "hour" in said or "packed" in said else True
    if "first" in said:
        for part in ("first", "middle", "last"):
            unordered[part][rows] = cells.number(part)
        unordered["found"][rows] = valid
        unordered["dotted"][rows] = said["mark"] == "."
        unordered["padded"][rows] = len(said["first"]) == len(said["middle"]) == len(said["last"]) == 2
    elif "year" in said:
        days, exists = _read_date(cells)
        out.set_dates(rows, days, valid & exists)


def _settle_order(out: CalendarTimes, unordered: Array, order: str | None) -> None:
    """Dates such as 01/02/2024 take the one order under which most of them exist."""
    rows = np.flatnonzero(unordered["found"])
    dates = unordered[rows]
    a, b, c = dates["first"], dates["middle"], dates["last"]
    readings = {"dmy": _days(_full_year(c), b, a), "mdy": _days(_full_year(c), a, b), "ymd": _days(_full_year(a), b, c)}
    if order is None:
        # Nobody writes the month first with dots, or the year first without padding.
        in_use = {"dmy": True, "mdy": not dates["dotted"].all(), "ymd": dates["padded"].all()}
        possible = [name for name in readings if in_use[name]]
        order = max(possible, key=lambda name: readings[name][1].sum())
        for rival in possible:
            differs = readings[rival][1] & ((readings[rival][0] != readings[order][0]) | ~readings[order][1])
            # A few damaged rows must not decide between day and month.
            if differs.any() and readings[rival][1].sum() >= (1 - MOST_DAMAGED_SHARE) * readings[order][1].sum():
                raise AmbiguousDate(int(rows[differs.argmax()]))
    out.set_dates(rows, *readings[order])


def parse_calendar(cells: Array, date_order: str | None = None) -> CalendarTimes:
    """Read a column of text. A cell that is no date or time has neither `has_date` nor `has_clock`."""
    count = len(cells)
    out = CalendarTimes.blank(count)
    unordered = np.zeros(count, _UNORDERED)
    for start in range(0, count, _BLOCK_ROWS):
        block = cells[start : start + _BLOCK_ROWS]
        width = int(np.clip(np.strings.str_len(block).max(), 1, _WIDTH))
        digits = np.minimum(block.astype(f"U{width}").view(np.uint32), 127).astype(np.uint8).reshape(-1, width)
        is_digit = (digits >= ord("0")) & (digits <= ord("9"))
        masked = np.where(is_digit, np.uint8(ord("0")), digits).view(f"S{width}").ravel()
        changes = np.r_[True, masked[1:] != masked[:-1]]
        shapes, which = np.unique(masked[changes], return_inverse=True)
        which = which[np.cumsum(changes) - 1]
        for index, shape in enumerate(shapes.tolist()):
            match = next(filter(None, (form.fullmatch(shape.decode().lower()) for form in _FORMS)), None)
            if match:
                rows = np.flatnonzero(which == index)
                _fill(out, unordered, _Cells(rows + start, digits[rows], match))
    if unordered["found"].any():
        _settle_order(out, unordered, date_order)
    return out
