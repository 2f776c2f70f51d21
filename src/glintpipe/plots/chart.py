"""A chart: rows of panels of points and lines, described without a plotting library.

The figures of every night are charts, because importing matplotlib costs more than all of a night's science. `raster`
draws one with Pillow, and `vector` with matplotlib, to the same layout.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from glintpipe.data.arrays import Array
from glintpipe.plots.style import WIDTH_IN

MOST_ROWS = 3
KEY_MARKER_PT = 4.0  # at least, so that a legend shows the colour
_PANEL_IN, _BETWEEN_IN, _TOP_IN, _BOTTOM_IN = 1.75, 0.7, 0.6, 0.5
_LEFT_IN, _RIGHT_IN = 0.9, 0.2
_TICKS_PER_IN = 2.5  # at most, so that labels of six digits stay apart
_MOST_TICKS = 6
_LEAST_SPAN = 1e-9  # of the values' size: any less is rounding error, and is drawn as constant


@dataclass(frozen=True)
class Trace:
    """Points, a line through them, or both. A value that is not finite breaks the line."""

    x: ArrayLike
    y: ArrayLike
    colour: str
    label: str = ""
    marker: Literal["", "o", "^", "v"] = ""
    marker_pt: float = 3.0
    filled: bool = True
    line_pt: float = 0.0
    dashed: bool = False


@dataclass(frozen=True)
class Axis:
    label: str
    limits: tuple[float, float] | None = None  # from the origin outwards; else those of the data
    log: bool = False
    inverted: bool = False
    margin: float = 0.05  # beyond the data, as a share of their span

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


def best_passes(merit: Mapping[str, float], chosen_by: str) -> tuple[list[str], str]:
    """The passes that get a row, in their own order, and the chart's note if some are left out."""
    best = set(sorted(merit, key=lambda name: -merit[name])[:MOST_ROWS])
    note = f"{len(best)} of {len(merit)} passes: {chosen_by}" if len(best) < len(merit) else ""
    return [name for name in merit if name in best], note


def magnitudes(label: str = "Apparent magnitude") -> Axis:
    """Bright is up."""
    return Axis(label, inverted=True)


def time_label(start_utc: str) -> str:
    return f"Seconds after {start_utc[:19].replace('T', ' ')} UTC"
