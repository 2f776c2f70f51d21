"""Each colour against the rotation and the phase angle, beside the Sun's."""

from collections.abc import Mapping

from glintpipe.data.words import plus_minus
from glintpipe.plots.chart import Axis, Chart, Panel, Trace, error_bars
from glintpipe.plots.style import colour as ink
from glintpipe.stages.period.science.colours import Colour, ColourCurve


def _traces(colour: Colour, curve: ColourCurve | None, shade: str) -> list[Trace]:
    if curve is None or not len(curve.place):
        return []
    return [
        error_bars(curve.place, curve.value_mag - curve.sigma_mag, curve.value_mag + curve.sigma_mag, shade),
        Trace(curve.place, curve.value_mag, shade, colour.name, "o"),
        Trace(curve.place[[0, -1]], [colour.sun_mag] * 2, shade, f"the Sun's {colour.name}", line_pt=1, dashed=True),
    ]


def _of_neighbours(colours: list[Colour]) -> list[Colour]:
    """Each filter's first colour, which is with the next redder filter. The others are sums of these."""
    return list({each.name.split("-")[0]: each for each in reversed(colours)}.values())[::-1]


def plot_colours(colours: Mapping[str, list[Colour]]) -> Chart:
    shown = {name: _of_neighbours(own) for name, own in colours.items()}
    shades = {name: ink(k) for k, name in enumerate(dict.fromkeys(each.name for own in shown.values() for each in own))}
    rows = []
    for name, own in shown.items():
        means = ", ".join(f"{each.name} {plus_minus(each.value_mag, each.sigma_mag)}" for each in own[:2])
        by_angle = [trace for each in own for trace in _traces(each, each.by_phase_angle, shades[each.name])]
        by_rotation = [trace for each in own for trace in _traces(each, each.by_rotation, shades[each.name])]
        shared = Axis("Colour (mag)").around([trace.y for trace in by_angle + by_rotation])
        # A panel says why it is empty only if its axis has no limits.
        left, right = (shared if traces else Axis(shared.label) for traces in (by_angle, by_rotation))
        rows.append([
            Panel(f"Pass {name}: {means}", Axis("Phase angle (deg)"), left, by_angle, "No angle, or too few samples"),
            Panel("", Axis("Phase of the period", (0, 1)), right, by_rotation, "No period, or too few samples"),
        ])  # fmt: skip
    return Chart(rows, merits=[-own[0].sigma_mag for own in colours.values()], chosen_by="the surest colours")
