"""The body from three sides."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from glintpipe.data.arrays import unit
from glintpipe.model.body.model import Body
from glintpipe.plots.body import draw_body
from glintpipe.plots.figure import new_figure
from glintpipe.plots.style import colour


def plot_body(body: Body) -> Figure:
    figure = new_figure(3.5)
    views = {"From +x +y +z": (1, 0.8, 0.6), "From -x -y -z": (-1, -0.8, -0.6), "From +y": (0, 1, 0)}
    for axes, (title, towards) in zip(figure.subplots(1, 3), views.items(), strict=True):
        draw_body(axes, body, unit(towards), np.array([0, 0, 1.0]), unit(towards) + np.array([0.2, -0.1, 0.4]))
        axes.set_title(title)
    keys = [Patch(color=colour(k % 6), label=f" {part.name[:24]}") for k, part in enumerate(body.parts[:12])]
    figure.legend(handles=keys, loc="outside lower center", ncols=6)
    return figure


def draw(body: Body) -> Iterator[tuple[str, Figure]]:
    yield "body", plot_body(body)
