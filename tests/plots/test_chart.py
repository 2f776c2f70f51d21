"""A chart drawn by Pillow, against the same chart drawn by matplotlib."""

import io
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy.spatial.distance import directed_hausdorff

from glintpipe.plots.chart import Axis, Chart, Panel, Trace, magnitudes
from glintpipe.plots.export import figure_of, write_png
from glintpipe.plots.style import DATA


def picture(drawing):
    write_png(drawing, stream := io.BytesIO())
    return np.asarray(Image.open(stream).convert("RGB"), float)


def inked(image):
    """The red dots."""
    return np.argwhere(image[..., 0] - image[..., 1] > 100)


@pytest.mark.parametrize("look", [{"marker": "o"}, {"marker": "v", "marker_pt": 7}, {"line_pt": 1.5}])
@pytest.mark.parametrize(
    ("across", "up"),
    [(Axis("x"), magnitudes()), (Axis("x", log=True), Axis("y")), (Axis("x", (9, 80)), Axis("y", log=True))],
)
def test_marks_fall_where_matplotlib_puts_them(across, up, look):
    x, y = np.linspace(2, 102, 21), np.random.default_rng(0).uniform(1, 100, 21)
    panel = Panel("a", across, up, [Trace(x, np.where((x > 30) & (x < 60), np.nan, y), "red", **look)])
    chart = Chart([[panel, panel], [panel]])
    ours, theirs = inked(picture(chart)), inked(picture(figure_of(chart)))
    assert len(ours) > 100
    assert max(directed_hausdorff(ours, theirs)[0], directed_hausdorff(theirs, ours)[0]) < 3


@given(st.floats(-1e7, 1e7), st.floats(0, 1e7), st.booleans(), st.sampled_from([1.75, 2.1, 8.0]))
def test_every_tick_says_its_own_value(start, span, log, length_in):
    low = max(abs(start), 1e-9) if log else round(start, 12)
    axis = Axis("", log=log).around([[low, low + round(span, 12)]])
    ticks = axis.ticks(length_in)
    assert 2 <= len(set(ticks.values())) == len(ticks) <= 6
    assert np.all(np.abs(axis.shares(list(ticks)) - 0.5) < 0.5001)
    assert axis.shares([float(label) for label in ticks.values()]) == pytest.approx(axis.shares(list(ticks)), abs=1e-4)


def test_a_panel_without_values_says_so_and_shows_no_scale():
    def empty(note):
        return Panel("", Axis("x"), Axis("y"), [Trace([0, 1], [np.nan, np.inf], DATA, line_pt=1)], note)

    assert not empty("").y.ticks(2)
    assert picture(Chart([[empty("unknown")]])).sum() < picture(Chart([[empty("")]])).sum()


def test_a_date_at_the_end_of_the_axis_is_not_cut_off():
    dates = Axis("Date", (20_000, 20_010), dates=True)
    assert max(dates.ticks(6)) == 20_010
    assert (picture(Chart([[Panel("", dates, Axis("y"))]]))[:, -3:] == 255).all()


def test_names_in_other_scripts_keep_their_letters():
    first, second = (picture(Chart([[Panel(name, Axis("x"), Axis("y"))]])) for name in ("Жук", "Дом"))
    assert (first != second).any()


def test_a_plain_chart_spares_the_import_of_matplotlib():
    script = (
        "import io, sys; import glintpipe.stages.night_plots.plots; from glintpipe.plots.chart import *;"
        "from glintpipe.plots.export import write_png;"
        "write_png(Chart([[Panel('1 ± 2', Axis('x'), Axis('y'))]]), io.BytesIO());"
        "sys.exit('matplotlib' in sys.modules)"
    )
    assert not subprocess.run([sys.executable, "-c", script], check=False).returncode
