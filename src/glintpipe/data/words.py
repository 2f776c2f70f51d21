"""Text for people."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta

_FINEST = 12


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 'es' if noun.endswith('s') else 's'}"


def listed(items: Sequence[object], most: int = 8) -> str:
    """The first few, so that a message stays short."""
    return ", ".join(map(str, items[:most])) + (f" and {len(items) - most} more" if len(items) > most else "")


def to_sigma(value: float, sigma: float) -> tuple[str, str]:
    """Both to the sigma's second significant digit, or to four digits where it has none."""
    if not 0 < sigma < math.inf:
        return f"{value:.4g}", f"{sigma:.4g}"
    places = min(1 - math.floor(math.log10(float(f"{sigma:.2g}"))), _FINEST)
    first, second = (f"{round(x, places) + 0.0:.{max(places, 0)}f}" for x in (value, sigma))
    return first, second


def plus_minus(value: float, sigma: float) -> str:
    return " ± ".join(to_sigma(value, sigma))


def rounded_utc(utc: str, decimals: int = 1) -> str:
    """An ISO time, rounded to so many decimals of a second."""
    minute = datetime.fromisoformat(utc[:16])
    stated_s = float(utc[17:].rstrip("Z") or 0)
    seconds = round(stated_s, decimals)
    if seconds >= (61 if stated_s >= 60 else 60):  # a leap second is the minute's 61st
        minute = minute + timedelta(minutes=1)
        seconds = 0
    return f"{minute:%Y-%m-%d %H:%M}:{seconds:0{3 + decimals if decimals else 2}.{decimals}f}"


def printable(text: str) -> str:
    """A user's name must not steer the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
