"""Text for people."""

import math
from collections.abc import Sequence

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


def printable(text: str) -> str:
    """A user's name must not steer the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
