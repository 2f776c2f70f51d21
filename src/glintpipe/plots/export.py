"""Figures to files."""

from typing import IO

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

_NEARLY_WHITE = 250  # quantising must not tint the background


def write_png(figure: Figure, stream: IO[bytes]) -> None:
    """With a palette: a third of the bytes, which lets a report of a hundred nights be mailed."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    indexed = image.quantize(96, Image.Quantize.FASTOCTREE)
    # The octree averages near-white pixels into the background, which would print grey.
    indexed.putpalette([255 if level > _NEARLY_WHITE else level for level in indexed.getpalette() or []])
    indexed.save(stream, "png")


def write_pdf(figure: Figure, stream: IO[bytes]) -> None:
    figure.savefig(stream, format="pdf", metadata={"CreationDate": None})
