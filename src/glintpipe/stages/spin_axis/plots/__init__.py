"""The figures of the spin axis."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from glintpipe.stages.spin_axis.plot_data import PlotData
from glintpipe.stages.spin_axis.plots.any_shape import plot_axis_evidence, plot_axis_history, plot_flash_families
from glintpipe.stages.spin_axis.plots.cone import plot_cone_peaks, plot_sky_map
from glintpipe.stages.spin_axis.plots.shape import plot_shape, plot_shape_curves


def draw(axis_plot_data: PlotData) -> Iterator[tuple[str, Figure]]:
    shown = axis_plot_data
    if shown.circles or shown.region:
        yield "sky_map", plot_sky_map(shown.circles, shown.candidates, shown.region)
    if shown.circles:
        yield "cone_peaks", plot_cone_peaks(shown.circles)
    if shown.evidence:
        yield "axis_evidence", plot_axis_evidence(shown.evidence, shown.candidates["any-shape"][0].pole)
    if shown.folds:
        yield "flash_families", plot_flash_families(shown.folds)
    if shown.paths:
        yield "axis_history", plot_axis_history(shown.paths)
    if shown.convex_curves:
        yield "shape_curves", plot_shape_curves(shown.convex_curves)
    if shown.shape:
        yield "shape", plot_shape(shown.shape)
