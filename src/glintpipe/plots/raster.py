"""A chart as a picture, drawn with Pillow which is quick to import and to draw with."""

from functools import cache

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from glintpipe.data.arrays import Array
from glintpipe.plots.chart import KEY_MARKER_PT, Chart, Panel, Trace
from glintpipe.plots.style import DOTS_PER_IN, GREY, SMALL_TEXT_PT, TEXT_PT, WIDTH_IN

_DOTS_PER_PT = DOTS_PER_IN / 72
_FINER = 2  # Pillow's lines and markers are jagged, so they are drawn larger and reduced
_TICK, _GAP, _KEY = 5, 4, 22  # dots: a tick mark, the space beside text, and a legend's sample
_DASH_PT = 3.5
_CORNERS = {"^": ((0, -1), (1, 1), (-1, 1)), "v": ((0, 1), (1, -1), (-1, -1))}


def can_spell(chart: Chart) -> bool:
    """Pillow's own font has few letters beyond ASCII, and a pass or a filter may be named in any script."""
    texts = [panel.title for row in chart.rows for panel in row] + [series.label for series in chart.legend()]
    return all(text.replace("±", "").isascii() and text.isprintable() for text in texts)


@cache
def _font(size_pt: float) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    return ImageFont.load_default(round(1.08 * size_pt * _DOTS_PER_PT))  # as tall as matplotlib's wider face


def _strokes(points: Array, dash: float) -> list[Array]:
    """The unbroken runs of a line; or its dashes, which are this long."""
    runs = np.split(points, np.flatnonzero(~np.isfinite(points).all(axis=1)))
    runs = [shown for index, run in enumerate(runs) if len(shown := run[bool(index) :]) > 1]
    if not dash:
        return runs
    dashes = []
    for run in runs:
        along = np.append(0, np.cumsum(np.hypot(*np.diff(run, axis=0).T)))
        ends = np.arange(0, along[-1], 1.5 * dash)[:, None] + [0, dash]
        dashes += list(np.stack([np.interp(ends, along, each) for each in run.T], axis=-1))
    return dashes


def _draw_series(pen: ImageDraw.ImageDraw, series: Trace, points: Array, marker_pt: float) -> None:
    scale = _FINER * _DOTS_PER_PT
    if series.line_pt:
        for stroke in _strokes(points, _DASH_PT * scale * series.dashed):
            pen.line(stroke.ravel().tolist(), series.colour, max(round(series.line_pt * scale), 1))
    if series.marker:
        radius = marker_pt * scale / 2
        fill = series.colour if series.filled else None
        for x, y in points[np.isfinite(points).all(axis=1)].tolist():
            if corners := _CORNERS.get(series.marker):
                outline = [(x + radius * across, y + radius * down) for across, down in corners]
                if series.filled:
                    pen.polygon(outline, fill)
                else:
                    pen.line([*outline, outline[0]], series.colour, _FINER)
            else:
                pen.circle((x + 0.5, y + 0.5), radius - 0.5, fill, series.colour)


def _plot_area(panel: Panel, width: int, height: int) -> Image.Image:
    area = Image.new("RGB", (_FINER * width, _FINER * height), "white")
    pen = ImageDraw.Draw(area)
    for series in panel.series:
        shares = np.column_stack([panel.x.shares(series.x), 1 - panel.y.shares(series.y)])
        _draw_series(pen, series, shares * area.size, series.marker_pt)
    return area.reduce(_FINER)


def _draw_panel(image: Image.Image, panel: Panel, left: int, top: int, width: int, height: int) -> None:
    image.paste(_plot_area(panel, width, height), (left, top))
    pen = ImageDraw.Draw(image)
    font = _font(TEXT_PT)
    bottom = top + height
    pen.line([(left, top), (left, bottom), (left + width, bottom)], "black")
    for value, label in panel.x.ticks(width / DOTS_PER_IN).items():
        x = left + round(width * float(panel.x.shares(value)))
        pen.line([(x, bottom), (x, bottom + _TICK)], "black")
        middle = min(x, image.width - _GAP - pen.textlength(label, font) / 2)  # a date may reach over the edge
        pen.text((middle, bottom + _TICK + _GAP), label, "black", font, "mt")
    ticks = panel.y.ticks(height / DOTS_PER_IN)
    for value, label in ticks.items():
        y = bottom - round(height * float(panel.y.shares(value)))
        pen.line([(left - _TICK, y), (left, y)], "black")
        pen.text((left - _TICK - _GAP, y), label, "black", font, "rm")
    line = round(1.4 * TEXT_PT * _DOTS_PER_PT)
    pen.text((left, top - 2 * _GAP), panel.title, "black", font, "ls")
    pen.text((left + width // 2, bottom + _TICK + _GAP + line), panel.x.label, "black", font, "ma")
    if panel.y.limits is None:
        pen.text((left + width // 2, top + height // 2), panel.if_empty, "black", font, "mm")
    upright = Image.new("L", (height + 2 * line, line))
    ImageDraw.Draw(upright).text((upright.width // 2, line // 2), panel.y.label, 255, font, "mm")
    widest = round(max((pen.textlength(label, font) for label in ticks.values()), default=0))
    image.paste("black", (max(left - _TICK - 2 * _GAP - widest - line, 0), top - line), upright.rotate(90, expand=True))


def _draw_legend(image: Image.Image, chart: Chart) -> None:
    pen = ImageDraw.Draw(image)
    font = _font(SMALL_TEXT_PT)
    right = image.width - 3 * _GAP
    middle = 4 * _GAP
    pen.text((2 * _GAP, middle), chart.note, GREY, font, "lm")
    for series in reversed(chart.legend()):
        pen.text((right, middle), series.label, "black", font, "rm")
        right -= round(pen.textlength(series.label, font)) + _GAP + _KEY
        key = Image.new("RGB", (_FINER * _KEY, _FINER * _KEY), "white")
        shares = [(0, 0.5), (1, 0.5)] if series.line_pt else [(0.7, 0.5)]
        _draw_series(ImageDraw.Draw(key), series, np.multiply(shares, key.size), max(series.marker_pt, KEY_MARKER_PT))
        image.paste(key.reduce(_FINER), (right, middle - _KEY // 2))
        right -= 3 * _GAP


def as_image(chart: Chart) -> Image.Image:
    image = Image.new("RGB", (round(WIDTH_IN * DOTS_PER_IN), round(chart.height_in * DOTS_PER_IN)), "white")
    for panel, box_in in chart.boxes():
        _draw_panel(image, panel, *(round(inches * DOTS_PER_IN) for inches in box_in))
    _draw_legend(image, chart)
    return image
