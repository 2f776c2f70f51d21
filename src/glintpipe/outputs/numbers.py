"""Cells of result tables as text for people: rounded to their uncertainty, with units."""

import math
from decimal import ROUND_FLOOR, Context

from glintpipe.data.words import to_sigma
from glintpipe.outputs.csvtable import number

NOTHING = "\N{EN DASH}"


def _with_unit(text: str, unit: str) -> str:
    return f"{text}{unit}" if unit in ("", "°") else f"{text}\N{NO-BREAK SPACE}{unit}"


def plain(cell: str | float, unit: str = "", digits: int = 3) -> str:
    value = number(cell) if isinstance(cell, str) else cell
    if not math.isfinite(value):
        return NOTHING
    rounded = float(f"{value:.{digits}g}")
    return _with_unit(f"{rounded:.0f}" if 10**digits <= abs(rounded) < 1e7 else f"{value:.{digits}g}", unit)


def measured(cell: str, sigma_cell: str, unit: str = "") -> str:
    value, sigma = number(cell), number(sigma_cell)
    if not math.isfinite(value) or not sigma > 0:
        return plain(cell, unit, 4)
    return _with_unit("\N{NO-BREAK SPACE}±\N{NO-BREAK SPACE}".join(to_sigma(value, sigma)), unit)


def at_least(cell: str, unit: str) -> str:
    """To two digits, still a bound."""
    return f"at least {plain(float(Context(2, ROUND_FLOOR).create_decimal(cell)), unit)}"


def direction(ra: str, dec: str, sigma: str) -> str:
    across = number(sigma)
    size = max(number(sigma or "1"), 1e-9)
    return f"RA {to_sigma(number(ra), size)[0]}°, Dec {to_sigma(number(dec), size)[0]}° (± {plain(across, '°', 2)})"


def moment(utc: str) -> str:
    return utc[:21].replace("T", " ") or NOTHING
