"""Dates and times of day, however they are spelled.

Cells are grouped by shape (their digits masked), so that a pattern is matched once a shape, not once a row.
"""

import re
from dataclasses import dataclass

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.timescales import DAY_US, SECOND_US

_MONTHS = ("january february march april may june july august september october november december").split()  # noqa: SIM905
_ZONE_HOURS = {"z": 0, "utc": 0, "ut": 0, "gmt": 0, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "msk": 3, "jst": 9}
_ZONE_HOURS |= {"est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "hst": -10, "sast": 2}
_CLOCK = (
    r"(?:(?P<h>00?)(?P<gap>[:h-]|\.(?=00\.))(?P<m>00?)(?:(?:(?P=gap)|m)(?P<s>00?)(?:[.,:](?P<f>0*))?s?)?"
    r"|(?<=[t_ ])(?P<hms>0{6})(?:[.,](?P<f2>0+))?) ?(?P<half>[ap]\.?m\.?)?"
    r" ?(?P<zone>[a-z]{1,4})? ?(?:(?P<sign>[+-])(?P<zh>00?)(?::?(?P<zm>00))?)?"
)
_DATES = (
    r"(?P<y>0000)(?:[-/. ]|(?=.*:):)(?P<mo>00?)[-/. :](?P<d>00?)",
    r"(?P<y>0000)(?P<mo>00)(?P<d>00)",
    r"(?P<y>0000)[-/: ](?P<doy>000)",
    r"(?P<a>00?)(?P<mark>[-/.]) ?(?P<b>00?)[-/.] ?(?P<c>0{2,4})",
    r"(?P<y>0000)[-/ ](?P<name>[a-z]{3,9})\.?[-/ ](?P<d>00?)",
    r"(?P<d>00?)(?:st|nd|rd|th|\.)?[-/ ]?(?P<name>[a-z]{3,9})[.,]?[-/ ]?(?P<y>0000|00)",
    r"(?P<name>[a-z]{3,9})\.? (?P<d>00?)(?:st|nd|rd|th)?,? (?P<y>0000)",
)
_WEEKDAY = r"'?(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_FORMS = [re.compile(rf"{_WEEKDAY}{date}(?:(?:[t_:/-]|,? +(?:at )?){_CLOCK})?") for date in _DATES]
_FORMS.append(re.compile(f"'?{_CLOCK}"))
_WIDTH = 64


class AmbiguousDate(ValueError):
    """Day and month cannot be told apart in the row `args[0]`."""


@dataclass
class Spelled:
    """Microseconds; each array has a row a cell."""

    has_date: Array
    has_clock: Array
    day_us: Array
    clock_us: Array
    has_offset: Array
    offset_us: Array
    step_us: Array  # the last digit's worth
    sixtieth: Array  # second 60, held as 59 in `clock_us`


def _days(year: Array, month: Array, day: Array) -> tuple[Array, Array]:
    """Days since 1970, and whether the date exists."""
    first = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    date = first.astype("datetime64[D]") + (day - 1)
    return date.astype(np.int64), (month >= 1) & (month <= 12) & (date.astype("datetime64[M]") == first)


def _full_year(year: Array) -> Array:
    """Two digits pivot at Sputnik. Three count from 1900, as old cameras wrote 102 for 2002."""
    return np.where(year < 57, year + 2000, np.where(year < 200, year + 1900, year))


def _fill(out: Spelled, loose: Array, rows: Array, digits: Array, match: re.Match[str]) -> None:
    """Read the rows that share one shape."""
    said = {key: value for key, value in match.groupdict().items() if value}

    def number(key: str, most: int = 6) -> Array:
        start, end = match.span(key) if key in said else (0, 0)
        end = min(end, start + most)
        return (digits[:, start:end] - 48).astype(np.int64) @ 10 ** np.arange(end - start)[::-1]

    valid = np.full(len(rows), said.get("zone", "z") in _ZONE_HOURS)
    if "h" in said or "hms" in said:
        packed, key = number("hms"), "f" if "f" in said else "f2"
        hour, minute, second = (
            number("h") + packed // 10_000,
            number("m") + packed // 100 % 100,
            number("s") + packed % 100,
        )
        if "half" in said:
            valid &= hour <= 12
            hour = hour % 12 + 12 * said["half"].startswith("p")
        places = min(len(said.get(key, "")), 7)
        fraction = (number(key, 7) * 10 ** (7 - places) + 5) // 10
        clock = ((hour * 60 + minute) * 60 + np.minimum(second, 59)) * SECOND_US + fraction
        valid &= (minute < 60) & (second <= 60) & (clock <= DAY_US) & (number("zh") < 15) & (number("zm") < 60)
        out.has_clock[rows], out.clock_us[rows], out.sixtieth[rows] = valid, clock, second == 60
        out.step_us[rows] = 10 ** max(6 - places, 0) if "s" in said or "hms" in said else 60 * SECOND_US
        minutes = (number("zh") * 60 + number("zm")) * (-1 if said.get("sign") == "-" else 1)
        out.has_offset[rows] = "zone" in said or "sign" in said
        out.offset_us[rows] = (
            (minutes if "sign" in said else 60 * _ZONE_HOURS.get(said.get("zone", ""), 0)) * 60 * SECOND_US
        )
    if "a" in said:
        kind = np.full(
            len(rows), 1 + (said["mark"] == ".") + 2 * (len(said["c"]) == 2 == len(said["a"]) == len(said["b"]))
        )
        loose[rows] = np.stack([number("a"), number("b"), number("c"), kind * valid], axis=1)
    elif "y" in said:
        named = next((i + 1 for i, month in enumerate(_MONTHS) if month.startswith(said.get("name", "?"))), 0)
        year = number("y") if len(said["y"]) == 4 else _full_year(number("y"))
        if "doy" in said:
            one = np.ones_like(year)
            days = _days(year, one, one)[0] + number("doy") - 1
            exists = (number("doy") >= 1) & (days < _days(year + 1, one, one)[0])
        else:
            days, exists = _days(year, number("mo") + named, number("d"))
        out.has_date[rows], out.day_us[rows] = valid & exists, days * DAY_US
        out.has_clock[rows] &= exists


def _settle_order(out: Spelled, loose: Array, order: str | None) -> None:
    """Dates such as 01/02/2024 take the one order under which most of them exist."""
    rows = np.flatnonzero(loose[:, 3])
    a, b, c, kind = loose[rows].T
    readings = {"dmy": _days(_full_year(c), b, a), "mdy": _days(_full_year(c), a, b), "ymd": _days(_full_year(a), b, c)}
    if order is None:
        # Nobody writes the month first with dots, or the year first without padding.
        possible = ["dmy"] + ["mdy"] * bool(np.any(kind % 2)) + ["ymd"] * bool(np.all(kind > 2))
        order = max(possible, key=lambda name: readings[name][1].sum())
        for rival in possible:
            differs = readings[rival][1] & ((readings[rival][0] != readings[order][0]) | ~readings[order][1])
            if differs.any() and readings[rival][1].sum() >= 0.98 * readings[order][1].sum():
                raise AmbiguousDate(int(rows[differs.argmax()]))
    days, exists = readings[order]
    out.has_date[rows], out.day_us[rows] = exists, days * DAY_US
    out.has_clock[rows] &= exists


def parse_spelled(cells: Array, date_order: str | None = None) -> Spelled:
    """A cell that is no date or time has neither `has_date` nor `has_clock`."""
    count = len(cells)
    kinds = (bool, bool, np.int64, np.int64, bool, np.int64, np.int64, bool)
    out = Spelled(*(np.zeros(count, kind) for kind in kinds))
    loose = np.zeros((count, 4), np.int16)
    for start in range(0, count, 50_000):
        block = cells[start : start + 50_000]
        width = int(np.clip(np.strings.str_len(block).max(), 1, _WIDTH))
        digits = np.minimum(block.astype(f"U{width}").view(np.uint32), 127).astype(np.uint8).reshape(-1, width)
        masked = np.where((digits >= 48) & (digits <= 57), np.uint8(48), digits).view(f"S{width}").ravel()
        changes = np.r_[True, masked[1:] != masked[:-1]]
        shapes, which = np.unique(masked[changes], return_inverse=True)
        which = which[np.cumsum(changes) - 1]
        for index, shape in enumerate(shapes.tolist()):
            match = next(filter(None, (form.fullmatch(shape.decode().lower()) for form in _FORMS)), None)
            if match:
                rows = np.flatnonzero(which == index)
                _fill(out, loose, rows + start, digits[rows], match)
    if loose[:, 3].any():
        _settle_order(out, loose, date_order)
    return out
