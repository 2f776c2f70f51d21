"""Find each pass's rotational phase from a surface that was fitted without it."""

from dataclasses import replace
from functools import partial

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.inference import robust
from glintpipe.stages.spin_axis.science.any_shape.convex.curves import Curves
from glintpipe.stages.spin_axis.science.any_shape.convex.fit import ConvexFit, first_fit
from glintpipe.stages.spin_axis.science.any_shape.convex.lobes import with_more_lobes
from glintpipe.stages.spin_axis.science.any_shape.convex.surface import BodyViews

_TRIAL_PHASES = 60
_TRIAL_SAMPLES = 100
_SMOOTHING_RAD = 0.5 * 2 * np.pi / _TRIAL_PHASES  # so that no sharp lobe slips between two trials
_LIKELY_PHASES = 4  # a box looks much alike at every quarter turn
_LIKELY_SHARE = 0.3  # of the best correlation: by how much another phase may fall short of it
_SAME_PHASE_RAD = 0.2  # two steps of the trial phases
_DOUBTED_PASSES = 3


def _likely_phases(fit: ConvexFit, curves: Curves, k: int) -> list[tuple[float, Array]]:
    """The changes of one pass's phase that correlate best, each with the curves' scales that go with it."""
    own = curves.take(curves.rows[k]).thinned(_TRIAL_SAMPLES)
    views = replace(fit, curves=own).views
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
    levels, seen = np.log(models + floor), np.log(np.maximum(data.measured, data.error))
    trend = np.linalg.qr(np.vander(own.since_s / (np.abs(own.since_s).max() + 1), 3))[0]
    form = levels - levels @ trend @ trend.T
    match = form @ seen / (np.linalg.norm(form, axis=1) + 1e-12)
    before, after = np.roll(match, 1), np.roll(match, -1)
    peaks = np.flatnonzero((match >= before) & (match >= after))
    peaks = peaks[np.argsort(-match[peaks], kind="stable")[:_LIKELY_PHASES]]
    peaks = peaks[match[peaks] >= match.max() - _LIKELY_SHARE * abs(match.max())]
    between = (after - before) / np.maximum(2 * (2 * match - before - after), 1e-12)
    found = []
    for peak in peaks:
        log_scales = fit.log_scales.copy()
        for curve in np.unique(own.curve[~own.calibrated[own.curve]]):
            log_scales[curve] = -np.median((levels[peak] - seen)[own.curve == curve])
        found.append((float(steps[peak] + between[peak] * steps[1]), log_scales))
    return found


def _placed(fit: ConvexFit, curves: Curves, k: int, change_rad: float, log_scales: Array) -> ConvexFit:
    """The fit's surface and spin on pass `k` alone."""
    own = curves.take(curves.rows[k]).thinned(_TRIAL_SAMPLES)
    return ConvexFit(own, fit.spin.with_phase_changed(k, change_rad), fit.surface, log_scales)


def _unevenness(fit: ConvexFit) -> float:
    """The misfit of one pass, but for its level."""
    off = fit.residuals * fit.curves.data.relative_error
    return float(np.abs((off - np.median(off)) / fit.curves.data.relative_error).sum())


def with_passes(fit: ConvexFit, curves: Curves, passes: Array) -> ConvexFit:
    """The fit, with these passes of `curves` added at the phases that suit its surface."""
    more = curves.of_passes(np.union1d(fit.curves.present, passes))
    for k in passes:
        fit = min((_placed(fit, curves, k, *place) for place in _likely_phases(fit, curves, k)), key=_unevenness)
    return replace(fit, curves=more)


def regrown(fit: ConvexFit) -> ConvexFit:
    """Start anew from one pass, and add the others one by one, the most alike in aspect first.

    A surface that was fitted to all passes would have bent to suit a wrong phase.
    """
    curves, present = fit.curves, fit.curves.present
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
        grown = with_passes(grown, curves, present[order[-1:]])
    return grown.improved(2, hold_spin=True)


def rephased(fit: ConvexFit) -> ConvexFit:
    """Try the passes that fit worst at the other phases that the rest would give them, and keep what fits better."""
    present = fit.curves.present
    misfits = [robust.loss(own := fit.residuals[fit.curves.rows[k]], fit.scatter) / len(own) for k in present]
    for k in present[np.argsort(misfits, kind="stable")[::-1][:_DOUBTED_PASSES]]:
        others = replace(fit, curves=fit.curves.of_passes(present[present != k])).improved(2, hold_spin=True)
        trials = (_placed(others, fit.curves, k, *place) for place in _likely_phases(others, fit.curves, k))
        shifted = (
            each
            for each in trials
            if np.cos(each.spin.by_pass[k, 2] - fit.spin.by_pass[k, 2]) < np.cos(_SAME_PHASE_RAD)
        )
        tried = [replace(each, curves=fit.curves).improved(2, hold_spin=True) for each in shifted]
        fit = min([fit, *tried], key=partial(ConvexFit.cost, scale=fit.scatter))
    return fit
