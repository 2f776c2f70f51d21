"""Matplotlib figures in the common look."""

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from glintpipe.plots.style import COLOURS, DOTS_PER_IN, GREY, SMALL_TEXT_PT, TEXT_PT, WIDTH_IN

_STYLE = {
    "figure.dpi": DOTS_PER_IN,
    "font.size": TEXT_PT,
    "axes.titlesize": TEXT_PT,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # a fixed place spares a slow search
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": mpl.cycler(color=COLOURS),  # type: ignore[attr-defined]
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.fontsize": SMALL_TEXT_PT,
    "lines.linewidth": 1.0,
    "lines.markersize": 3,
    "text.parse_math": False,  # users' names may hold dollar signs
    "pdf.fonttype": 42,
}


def new_figure(height_in: float, *, automatic_layout: bool = True) -> Figure:
    """Automatic layout doubles the drawing time."""
    mpl.rcParams.update(_STYLE)  # type: ignore[arg-type]
    return Figure(figsize=(WIDTH_IN, height_in), layout="constrained" if automatic_layout else None)


def panel_grid(count: int, columns: int, row_height_in: float, note: str = "") -> tuple[Figure, list[Axes]]:
    """So many panels, filled row by row, under a note in small print."""
    rows = -(-count // columns)
    figure = new_figure(0.5 + row_height_in * rows)
    if note:
        figure.suptitle(note, x=0.01, ha="left", color=GREY, fontsize=SMALL_TEXT_PT)
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def magnitude_axis(axes: Axes, label: str = "Apparent magnitude") -> None:
    """Bright is up."""
    axes.yaxis.set_inverted(True)
    axes.set_ylabel(label)
