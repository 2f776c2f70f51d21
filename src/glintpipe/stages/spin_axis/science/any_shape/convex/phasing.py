"""Find each pass's rotational phase from a surface that was fitted without it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from glintpipe.stages.spin_axis.science.any_shape.convex.curves import Curves
from glintpipe.stages.spin_axis.science.any_shape.convex.fit import ConvexFit, first_fit
from glintpipe.stages.spin_axis.science.any_shape.convex.lobes import with_more_lobes
from glintpipe.stages.spin_axis.science.any_shape.convex.surface import BodyViews

_TRIAL_PHASES = 60
_TRIAL_SAMPLES = 100
_SMOOTHING_RAD = 0.5 * 2 * np.pi / _TRIAL_PHASES  # so that no sharp lobe slips between two trials
_LIKELY_PHASES = 4  # a box looks much alike at every quarter turn


def _at_likely_phases(fit: ConvexFit) -> Iterator[ConvexFit]:
    """A fit of one pass, at the phases that correlate best, each with the curves' scales that go with it."""
    own = fit.curves
    views = fit.views
    data = own.data
    steps = np.arange(_TRIAL_PHASES) * 2 * np.pi / _TRIAL_PHASES
    sun, observer = (
        np.stack([turned.real, turned.imag, np.tile(z, len(steps))], axis=-1)
        for x, y, z in (views.sun.T, views.observer.T)
        for turned in [np.outer(np.exp(-1j * steps), x + 1j * y).ravel()]
    )
    phase, smear = np.tile([views.phase_rad, np.hypot(views.smear_rad, _SMOOTHING_RAD)], len(steps))
    models = fit.surface.light(BodyViews(sun, observer, phase, smear)).reshape(len(steps), -1)
    # The surface may be far off at an aspect that it has not met, so only the curve's form is compared.
    floor = 0.1 * models.mean() + 1e-12
    levels = np.log(models + floor)
    seen = np.log(np.maximum(data.measured, data.error))
    trend = np.linalg.qr(np.vander(own.since_s / (np.abs(own.since_s).max() + 1), 3))[0]
    form = levels - levels @ trend @ trend.T
    match = form @ seen / (np.linalg.norm(form, axis=1) + 1e-12)
    before = np.roll(match, 1)
    after = np.roll(match, -1)
    peaks = np.flatnonzero((match >= before) & (match >= after))
    peaks = peaks[np.argsort(-match[peaks], kind="stable")[:_LIKELY_PHASES]]
    between = (after - before) / np.maximum(2 * (2 * match - before - after), 1e-12)
    for peak in peaks:
        log_scales = fit.log_scales.copy()
        for curve in np.unique(own.curve[~own.calibrated[own.curve]]):
            log_scales[curve] = -np.median((levels[peak] - seen)[own.curve == curve])
        spin = fit.spin.turned((steps[peak] + between[peak] * steps[1]) * np.isin(range(own.passes), own.present))
        yield replace(fit, spin=spin, log_scales=log_scales)


def _unevenness(fit: ConvexFit) -> float:
    """The misfit of one pass, but for its level."""
    off = fit.residuals * fit.curves.data.relative_error
    return float(np.abs((off - np.median(off)) / fit.curves.data.relative_error).sum())


def _with_pass(fit: ConvexFit, curves: Curves, k: int) -> ConvexFit:
    """The fit, with this pass of `curves` added at the phase that suits its surface."""
    alone = replace(fit, curves=curves.take(curves.rows[k]).thinned(_TRIAL_SAMPLES))
    best = min(_at_likely_phases(alone), key=_unevenness)
    return replace(best, curves=curves.of_passes([*fit.curves.present, k]))


def regrown(fit: ConvexFit) -> ConvexFit:
    """Start anew from one pass, and add the others one by one, the most alike in aspect first.

    A surface that was fitted to all passes would have bent to suit a wrong phase.
    """
    curves = fit.curves
    present = fit.curves.present
    height = np.sum(curves.data.bisector * fit.spin.poles[curves.data.source], axis=1)
    aspects = np.array([np.arcsin(np.quantile(height[curves.rows[k]], [0.1, 0.5, 0.9])) for k in present])
    apart = np.linalg.norm(aspects[:, None] - aspects, axis=-1)
    # The equator shows the most of a body.
    order = [int(np.abs(aspects).sum(axis=1).argmin())]
    grown = first_fit(curves.of_passes(present[order]), fit.spin, fit.surface.lommel_seeliger)
    while len(order) < len(present):
        if len(order) == 1:
            grown = with_more_lobes(grown.improved(2, hold_spin=True), 4).improved(2, hold_spin=True)
        grown = with_more_lobes(grown, 2).improved(2, hold_spin=True)
        order.append(int(np.where(np.isin(range(len(present)), order), np.inf, apart[order].min(axis=0)).argmin()))
        grown = _with_pass(grown, curves, present[order[-1]])
    return grown.improved(2, hold_spin=True)
