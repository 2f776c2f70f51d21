"""The one look of all figures."""

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
INK, GREY = "#222222", "#999999"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK)
DATA, MODEL = BLUE, VERMILION

WIDTH_IN = 9.0

_STYLE = {
    "figure.dpi": 100,
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # a fixed place spares a slow search
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": mpl.cycler(color=COLOURS),  # type: ignore[attr-defined]
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.linewidth": 1.0,
    "lines.markersize": 3,
    "text.parse_math": False,  # users' names may hold dollar signs
    "pdf.fonttype": 42,
}


def new_figure(height_in: float, *, automatic_layout: bool = True) -> Figure:
    """Automatic layout doubles the drawing time, so figures drawn for every night set their own margins."""
    mpl.rcParams.update(_STYLE)  # type: ignore[arg-type]
    return Figure(figsize=(WIDTH_IN, height_in), layout="constrained" if automatic_layout else None)


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def magnitude_axis(axes: Axes, label: str = "Apparent magnitude") -> None:
    """Bright is up."""
    axes.yaxis.set_inverted(True)
    axes.set_ylabel(label)
