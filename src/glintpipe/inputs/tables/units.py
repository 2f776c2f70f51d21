"""The one conversion of units, for columns and for header values."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress

from glintpipe.data.passes import AU_KM
from glintpipe.inputs.text import squash

# The factor from each usual spelling to our unit, which stands first. Astropy is asked about any other.
Units = Mapping[str, float]
ANGLE = {"deg": 1, "degree": 1, "degrees": 1, "rad": 180 / math.pi, "radians": 180 / math.pi}
KM = {"km": 1, "m": 1e-3, "meters": 1e-3, "metres": 1e-3, "kilometers": 1, "kilometres": 1, "au": AU_KM}
METRES = {"m": 1} | {unit: 1000 * factor for unit, factor in KM.items()}
SECONDS = {"s": 1, "sec": 1, "secs": 1, "seconds": 1, "ms": 1e-3, "msec": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60}
SECONDS |= {"minutes": 60, "h": 3600, "hr": 3600, "hours": 3600, "d": 86_400, "day": 86_400, "days": 86_400}
MAG = {"mag": 1, "mags": 1, "mmag": 1e-3, "millimag": 1e-3}
JANSKY = {"jy": 1, "mjy": 1e-3, "ujy": 1e-6, "njy": 1e-9}
_SCALE = re.compile(r"^\s*\(?\d[\d.e*^()+-]*\s*")  # as in '10**3 m'
_NUMBER_AND_UNIT = re.compile(r"([+-]?(?:\d+[.,]?\d*|\.\d+)(?:[eE][+-]?\d\d?)?)(?:\s*[\[(]?([^\W\d][^\s\])]*|%|°).*)?")


def factor_of(unit: str, known: Units) -> float:
    """Return the factor to the first of the `known` units, or NaN. With none known, only a power of ten counts."""
    is_scaled = bool(_SCALE.match(unit))
    key = unit if is_scaled or unit in ("Mm", "MJy") else squash(unit.replace("%", "percent"))
    if key in known:
        return known[key]
    # Whatever else stands beside a magnitude names its system, as in mag(AB).
    if not key or (not is_scaled and (known is MAG or not known)):
        return math.nan if key == "percent" else 1.0
    from astropy import units  # noqa: PLC0415 - slow to import, and seldom needed

    for spelling, grammar in ((unit, "fits"), (unit, "generic"), (key, "generic")):
        with suppress(ValueError, ArithmeticError, TypeError):
            parsed = units.Unit(spelling, format=grammar)
            return float(parsed.to(next(iter(known))) if known else parsed.scale)
    return math.nan


def flux_factor(unit: str, wanted: str) -> float:
    """Return the factor between two units of flux, or NaN. Their powers of ten were applied in reading them."""
    unit, wanted = (re.sub(r"(?i)\b(?:counts?|cts|adus?|dn)\b", "ct", _SCALE.sub("", each)) for each in (unit, wanted))
    if not unit or not wanted or squash(unit) == squash(wanted):
        return 1.0
    if squash(wanted) in JANSKY:
        return factor_of(unit, {"Jy": 1} | JANSKY) / JANSKY[squash(wanted)]
    return factor_of(unit, {wanted: 1})


def parse_angle(text: str) -> float:
    """Read a decimal or sexagesimal angle, with a sign or a compass letter. Anything else is NaN."""
    part = r"(\d+(?:[.,]\d*)?(?:E[+-]?\d\d?)?)"
    gap = r"[\s:°º'\"′″DHMS]"  # noqa: RUF001
    ends_in_seconds = re.search(r"\d[dh].*\ds$", text)  # as in 12d30m15s, where the s does not mean south
    text = text[:-1].upper() if ends_in_seconds else text.strip().upper().removesuffix("DEG")
    match = re.fullmatch(rf"([NSEW+-]?)\s*{part}(?:{gap}+{part})?(?:{gap}+{part})?{gap}*?([NSEW]?)", text[:60].strip())
    if not match:
        return math.nan
    whole, minutes, seconds = (float(value.replace(",", ".")) for value in match.groups("0")[1:4])
    sign = -1 if {match[1], match[5]} & {"-", "S", "W"} else 1
    return sign * (whole + minutes / 60 + seconds / 3600) if max(minutes, seconds) <= 60 else math.nan


def in_units(text: str, known: Units, usual: str = "") -> float:
    """Read a value such as '0,1' or '250 ms' in our unit, or give NaN. One that names no unit is in the `usual` one."""
    if known is ANGLE and not math.isnan(angle := parse_angle(text)):
        return angle * factor_of(usual, known)
    match = _NUMBER_AND_UNIT.fullmatch(text[:60])
    return float(match[1].replace(",", ".")) * factor_of(match[2] or usual, known) if match else math.nan
