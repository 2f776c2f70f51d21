"""A figure with a row for each of a night's passes, laid out by hand since it is drawn for every night."""

from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from glintpipe.plots.style import GREY, WIDTH_IN, new_figure

MOST_ROWS = 3
_PANEL_IN, _BETWEEN_IN, _TOP_IN, _BOTTOM_IN = 1.75, 0.7, 0.6, 0.5
_LEFT_IN, _RIGHT_IN = 0.8, 0.2


def pass_rows(merit: Mapping[str, float], chosen_by: str, columns: int = 1) -> tuple[Figure, dict[str, list[Axes]]]:
    """Rows for the passes of most merit, in their own order. The figure says so if some are left out."""
    best = set(sorted(merit, key=lambda name: -merit[name])[:MOST_ROWS])
    names = [name for name in merit if name in best]
    height_in = _TOP_IN + _BOTTOM_IN + len(names) * (_PANEL_IN + _BETWEEN_IN) - _BETWEEN_IN
    figure = new_figure(height_in, automatic_layout=False)
    margins = {
        "left": _LEFT_IN / WIDTH_IN,
        "right": 1 - _RIGHT_IN / WIDTH_IN,
        "top": 1 - _TOP_IN / height_in,
        "bottom": _BOTTOM_IN / height_in,
        "hspace": _BETWEEN_IN / _PANEL_IN,
        "wspace": 0.22,
    }
    grid = figure.subplots(len(names), columns, squeeze=False, gridspec_kw=margins)
    for axes in grid.flat:
        axes.locator_params(nbins=5)
    if len(names) < len(merit):
        note = f"{len(names)} of {len(merit)} passes: {chosen_by}"
        figure.text(0.01, 1 - 0.1 / height_in, note, va="top", color=GREY, fontsize=8)
    return figure, {name: list(row) for name, row in zip(names, grid, strict=True)}


def legend_above(figure: Figure, lines: Sequence[Line2D], marker_scale: float = 1.0) -> None:
    """One entry a label."""
    labelled = {str(line.get_label()): line for line in lines}
    if labelled:
        figure.legend(labelled.values(), labelled, loc="upper right", ncols=len(labelled), markerscale=marker_scale)


def time_label(start_utc: str) -> str:
    return f"Seconds after {start_utc[:19].replace('T', ' ')} UTC"
