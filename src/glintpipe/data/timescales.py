"""Time as whole microseconds of TAI since 1970, so that differences are right across leap seconds."""

from functools import cache

import erfa
import numpy as np
from numpy.typing import ArrayLike

from glintpipe.data.arrays import Array

SECOND_US = 1_000_000
DAY_S = 86_400
DAY_US = DAY_S * SECOND_US
UNIX_EPOCH_JD = 2_440_587.5
TT_MINUS_TAI_US = 32_184_000


@cache
def _leaps() -> tuple[Array, Array]:
    """When each TAI - UTC offset began (on the UTC calendar), and the offset; from 1972."""
    table = erfa.leap_seconds.get()
    table = table[table["year"] >= 1972]
    months = ((table["year"] - 1970) * 12 + table["month"] - 1).astype("datetime64[M]")
    return months.astype("datetime64[us]").astype(np.int64), (table["tai_utc"] * SECOND_US).astype(np.int64)


def tai_from_utc(utc: ArrayLike) -> Array:
    """From datetime64 values or ISO strings.

    These cannot spell a leap second: pass 23:59:59.x and add a second to the result.
    """
    calendar = np.asarray(utc, "datetime64[us]").astype(np.int64)
    starts, offsets = _leaps()
    return calendar + offsets[np.maximum(np.searchsorted(starts, calendar, "right") - 1, 0)]


def utc_from_tai(tai_us: ArrayLike) -> Array:
    """To datetime64. A leap second reads as the first second of the next day."""
    starts, offsets = _leaps()
    tai = np.asarray(tai_us, np.int64)
    era = np.maximum(np.searchsorted(starts + offsets, tai, "right") - 1, 0)
    return (tai - offsets[era]).astype("datetime64[us]")


def iso_utc(tai_us: ArrayLike) -> Array:
    """ISO 8601 strings to the microsecond, with second 60 in a leap second."""
    tai = np.atleast_1d(np.asarray(tai_us, np.int64))
    utc = utc_from_tai(tai)
    text = np.datetime_as_string(utc, "us").astype("U26")
    for i in np.flatnonzero(tai_from_utc(utc) != tai):
        before = str(utc[i] - np.timedelta64(1, "s"))
        text[i] = f"{before[:17]}60{before[19:]}"
    return text


def format_utc(tai_us: int) -> str:
    return str(iso_utc(tai_us)[0])


def parse_utc(text: str) -> int:
    """The inverse of `format_utc`."""
    if text[17:19] == "60":
        return int(tai_from_utc(f"{text[:17]}59{text[19:]}")) + SECOND_US
    return int(tai_from_utc(text))


def julian_date(microseconds: ArrayLike) -> tuple[Array, Array]:
    """A count since 1970, in any time scale, as the two-part Julian date that ERFA takes."""
    days, rest = np.divmod(np.asarray(microseconds).astype(np.int64), DAY_US)
    return days + UNIX_EPOCH_JD, rest / DAY_US
