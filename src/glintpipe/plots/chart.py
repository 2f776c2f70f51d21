"""A chart: rows of panels of points and lines, described without a plotting library.

The figures of every night are charts, because importing matplotlib costs more than all of a night's science. `raster`
draws one with Pillow, and `vector` with matplotlib, to the same layout. `web` hands its numbers to the report.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from glintpipe.data.arrays import Array
from glintpipe.data.timescales import DAY_S
from glintpipe.data.words import rounded_utc
from glintpipe.plots.style import WIDTH_IN

MOST_ROWS = 3
KEY_MARKER_PT = 4.0  # at least, so that a legend shows the colour
_PANEL_IN, _BETWEEN_IN, _TOP_IN, _BOTTOM_IN = 1.75, 0.7, 0.6, 0.5
_LEFT_IN, _RIGHT_IN = 0.9, 0.2
_TICKS_PER_IN = 2.5  # at most, so that labels of six digits stay apart
_MOST_TICKS = 6
_LEAST_SPAN = 1e-9  # of the values' size: any less is rounding error, and is drawn as constant
_CALENDAR_STEPS = {"h": (3, 6, 12), "D": (1, 2, 5, 10, 20), "M": (1, 2, 3, 6), "Y": (1, 2, 5, 10, 50)}
Marker = Literal["", "o", "^", "v"]


@dataclass(frozen=True)
class Trace:
    """Points, a line through them, or both. A value that is not finite breaks the line."""

    x: ArrayLike
    y: ArrayLike
    colour: str
    label: str = ""
    marker: Marker = ""
    marker_pt: float = 3.0
    filled: bool = True
    line_pt: float = 0.0
    dashed: bool = False
    keys: Sequence[str] = ()  # for each point, the row of a table in the report that describes it


def error_bars(x: Array, low: Array, high: Array, colour: str, label: str = "", line_pt: float = 0.8) -> Trace:
    ends = np.column_stack([low, high, np.full(len(x), np.nan)])
    return Trace(np.repeat(x, 3), ends.ravel(), colour, label, line_pt=line_pt)


def _date_ticks(low_days: float, high_days: float, most: int) -> dict[float, str]:
    ends = (DAY_S * np.array([low_days, high_days])).astype("datetime64[s]")
    for unit, step in ((unit, step) for unit, steps in _CALENDAR_STEPS.items() for step in steps):
        first, last = ends.astype(f"datetime64[{unit}]").astype(int)
        if len(counts := np.arange((first // step + 1) * step, last + 1, step)) <= most:
            break
    dates = counts.astype(f"datetime64[{unit}]")
    return {date.astype("datetime64[h]").astype(int) / 24: re.sub("T(..)", r" \1:00", str(date)) for date in dates}


@dataclass(frozen=True)
class Axis:
    label: str
    limits: tuple[float, float] | None = None  # from the origin outwards; else those of the data
    log: bool = False
    inverted: bool = False
    margin: float = 0.05  # beyond the data, as a share of their span
    dates: bool = False  # the values are days since 1970
    start_utc: str = ""  # or they are seconds after this
    decimals: int | None = None  # that the report keeps; else those of four digits of the span

    def scaled(self, values: ArrayLike) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log10(values) if self.log else np.asarray(values, float)

    def around(self, series: Sequence[ArrayLike]) -> "Axis":
        """With limits that show all these values. It has none if there is nothing to show."""
        values = self.scaled(np.concatenate([np.empty(0), *map(np.ravel, series)]))
        if self.limits or not len(values := values[np.isfinite(values)]):
            return self
        low, high = float(values.min()), float(values.max())
        size = max(abs(low), abs(high))
        room = self.margin * (high - low) if high - low > _LEAST_SPAN * size else 0.05 * size or 0.05
        low, high = (10**end if self.log else end for end in (low - room, high + room))
        return replace(self, limits=(high, low) if self.inverted else (low, high))

    def shares(self, values: ArrayLike) -> Array:
        """How far along the axis each value lies, from 0 to 1."""
        start, end = self.scaled(self.limits or (0.0, 1.0))
        return (self.scaled(values) - start) / (end - start)

    def ticks(self, length_in: float) -> dict[float, str]:
        """Round values within the limits, and their labels."""
        if self.limits is None:
            return {}
        low, high = sorted(self.limits)
        most = min(_MOST_TICKS, int(_TICKS_PER_IN * length_in) + 1)
        if self.dates:
            return _date_ticks(low, high, most)
        if self.log and high > 5 * low:
            powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
            for leads in ((1, 2, 5), (1, 3), (1,)):
                values = [value for power in powers for lead in leads if low <= (value := lead * 10.0**power) <= high]
                if len(values) <= most:
                    break
            return {value: f"{value:g}" for value in values[:: -(-len(values) // most)]}
        power = math.floor(math.log10((high - low) / most))
        for lead, decimals in ((1, -power), (2, -power), (2.5, 1 - power), (5, -power), (10, -1 - power)):  # noqa: B007
            step = lead * 10.0**power
            if len(counts := range(math.ceil(low / step), math.floor(high / step) + 1)) <= most:
                break
        return {count * step: f"{count * step:.{max(decimals, 0)}f}" for count in counts}


@dataclass
class Panel:
    title: str
    x: Axis
    y: Axis
    series: list[Trace] = field(default_factory=list)
    if_empty: str = ""  # said in the middle, where there is nothing to draw

    def __post_init__(self) -> None:
        self.x = self.x.around([each.x for each in self.series])
        self.y = self.y.around([each.y for each in self.series])


@dataclass(frozen=True)
class Chart:
    rows: list[list[Panel]]
    note: str = ""
    merits: Sequence[float] = ()  # where each row is a pass: those with the least are left out for want of room
    chosen_by: str = ""  # the merit, in words

    def abridged(self, most: int = MOST_ROWS) -> "Chart":
        if len(self.merits) <= most:
            return self
        best = sorted(np.argsort(np.negative(self.merits), kind="stable")[:most])
        return Chart([self.rows[k] for k in best], f"{most} of {len(self.rows)} passes: {self.chosen_by}")

    @property
    def height_in(self) -> float:
        return _TOP_IN + _BOTTOM_IN + len(self.rows) * (_PANEL_IN + _BETWEEN_IN) - _BETWEEN_IN

    def boxes(self) -> Iterator[tuple[Panel, tuple[float, float, float, float]]]:
        """Each panel with its left, top, width and height, in inches from the top left corner."""
        for row, panels in enumerate(self.rows):
            top_in = _TOP_IN + row * (_PANEL_IN + _BETWEEN_IN)
            pitch_in = (WIDTH_IN - _RIGHT_IN) / len(panels)
            for column, panel in enumerate(panels):
                yield panel, (_LEFT_IN + column * pitch_in, top_in, pitch_in - _LEFT_IN, _PANEL_IN)

    def legend(self) -> list[Trace]:
        """One series for each label."""
        return list({each.label: each for row in self.rows for p in row for each in p.series if each.label}.values())


def magnitudes(label: str = "Apparent magnitude") -> Axis:
    """Bright is up."""
    return Axis(label, inverted=True, decimals=3)


def time_label(start_utc: str) -> str:
    return f"Seconds after {rounded_utc(start_utc, 2)} UTC"


def seconds_after(start_utc: str, limits: tuple[float, float] | None = None) -> Axis:
    return Axis(time_label(start_utc), limits, margin=0.01, start_utc=start_utc, decimals=3)
