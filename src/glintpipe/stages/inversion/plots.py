"""An inversion's fit, its residuals and its families."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from glintpipe.attitude.attitudes import Attitudes
from glintpipe.data.arrays import tangent_basis
from glintpipe.model.body.model import Body
from glintpipe.model.motion import in_body
from glintpipe.plots.body import draw_body
from glintpipe.plots.figure import new_figure
from glintpipe.plots.fit import FittedCurve, plot_fits

_MOST_PASSES = 4
_MOST_FAMILIES = 4
_VERDICTS = {"good": "fits to the noise", "approximate": "approximate fit", "none": "no solution"}


def _fitted_curve(name: str, result: Attitudes) -> FittedCurve:
    models = {"rank 1" if result.families else "closest, rejected": result.closest.model}
    if rejected := [family for family in result.families if family.is_rejected]:
        models["best rejected family"] = rejected[0].model
    title = f"Pass {name}: {_VERDICTS[result.quality]}, misfit {result.closest.rms_mag:.2g} mag"
    return FittedCurve(title, result.data, models)


def plot_families(results: dict[str, Attitudes], body: Body) -> Figure:
    shown = [(name, result) for name, result in results.items() if result.families][:_MOST_PASSES]
    figure = new_figure(2.9 * len(shown))
    for (name, result), row in zip(shown, figure.subplots(len(shown), _MOST_FAMILIES, squeeze=False), strict=True):
        data = result.data
        sample = np.abs(data.time_s - result.closest.state.time_s).argmin()
        sun = data.sun[sample]
        observer = data.observer[sample]
        up = np.cross(observer, sun) + 1e-6 * tangent_basis(observer)[0]
        for rank, (axes, family) in enumerate(zip(row, result.families, strict=False), 1):
            draw_body(axes, body, *in_body(family.state.quaternion, np.array([observer, up, sun])))
            standing = "best" if rank == 1 else "rejected" if family.is_rejected else "as good as rank 1"
            relation = family.relation.replace("bisector twin and body", "twin and")
            relation += f" of {family.related_rank}" if relation else ""
            axes.set_title(f"Pass {name}, rank {rank} of {len(result.families)}\n{standing}\n{relation}", fontsize=8)
        for axes in row[len(result.families) :]:
            axes.set_axis_off()
    return figure


def draw(attitudes: dict[str, Attitudes], body: Body) -> Iterator[tuple[str, Figure]]:
    seen = {name: result for name, result in attitudes.items() if len(result.data)}
    if seen:
        yield "attitude_fit", plot_fits([_fitted_curve(*each) for each in seen.items()][:_MOST_PASSES], len(seen))
    if any(each.families for each in seen.values()):
        yield "attitude_families", plot_families(seen, body)
