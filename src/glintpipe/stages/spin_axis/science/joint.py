"""The joint fit of a known body, and whether to believe it."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from glintpipe.data.passes import Pass, direction_sigma_rad
from glintpipe.errors import InsufficientData
from glintpipe.inference.fitting.coefficients import Coefficients
from glintpipe.inference.fitting.joint import offset_groups
from glintpipe.model.body.model import Body
from glintpipe.model.observations import Observations, pearson_r
from glintpipe.stages.reflectance.settings import Reflectance
from glintpipe.stages.spin_axis.science.candidate import LEAST_EXPLAINED
from glintpipe.stages.spin_axis.science.fit import SpinFit, Starts, fit_spin, straying_passes


def joint_fits(
    passes: list[Pass],
    data: Observations,
    starts: Starts,
    body: Body,
    reflectance: Reflectance | None,
    offsets: str,
    threads: int,
) -> tuple[list[SpinFit], list[tuple[str, str]]]:
    """The fits, or none; and notes, each a status and a reason."""
    coefficients = Coefficients.chosen(body, reflectance)
    groups = offset_groups(data, offsets, [one.night for one in passes], fits_materials=bool(coefficients))
    notes = []
    try:
        with ThreadPoolExecutor(threads) as pool:
            fits = fit_spin(data, starts, body, coefficients, groups, pool)
    except InsufficientData as shortfall:
        return [], [("skipped", f"no joint fit: {shortfall}")]
    best = fits[0].fit
    if not (r := pearson_r(data, best.model)) >= LEAST_EXPLAINED**0.5:
        mends = "check the body, or try `drift` or a time window"
        return [], [("skipped", f"no joint fit follows the data (Pearson's r is {r:.2f}): {mends}")]
    if best.is_poor and not fits[0].keeps_axis:
        mends = "try `drift`, `offsets`, a time window or a `reflectance` section"
        reason = f"the joint fit misses by {best.excess:.1f} times the errors, so its sigmas may be too small: {mends}"
        notes.append(("warning", reason))
    if not fits[0].keeps_axis and (strays := straying_passes(best)):
        dates = ", ".join(sorted({passes[k].night for k in strays}))
        notes.append(
            ("warning", f"the nights do not share one axis and period in the joint fit: {dates} stray from it")
        )
    return [replace(fit, candidate=fit.candidate.widened(direction_sigma_rad(passes))) for fit in fits], notes
