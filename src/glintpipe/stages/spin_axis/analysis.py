"""Find an object's spin axis from all its nights."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from glintpipe.data.passes import Pass, offsets_for
from glintpipe.data.timescales import SECOND_US, parse_utc
from glintpipe.errors import InsufficientData
from glintpipe.geometry.visibility import ComingPass, coming_passes
from glintpipe.inference.ranking import distinct
from glintpipe.model.body.model import Body
from glintpipe.model.observations import observe
from glintpipe.settings.state import utc_text
from glintpipe.stages.earlier import all_passes, for_each_pass
from glintpipe.stages.flashes.science.result import PassFlashes
from glintpipe.stages.memo import Memo
from glintpipe.stages.period.science.result import Period
from glintpipe.stages.result import Result, log
from glintpipe.stages.spin_axis import rows, spec
from glintpipe.stages.spin_axis.plot_data import AxisPath, Circles, PlotData, convex_curves, folded_passes
from glintpipe.stages.spin_axis.science.any_shape import settle as any_shape_settle
from glintpipe.stages.spin_axis.science.any_shape.coming_flashes import coming_flashes, degree_by_degree
from glintpipe.stages.spin_axis.science.any_shape.convex.curves import with_any_range
from glintpipe.stages.spin_axis.science.any_shape.convex.mesh import shape_of
from glintpipe.stages.spin_axis.science.any_shape.season import Season
from glintpipe.stages.spin_axis.science.any_shape.season_fit import fit_season
from glintpipe.stages.spin_axis.science.any_shape.solve import AnyShape, find_any_shape
from glintpipe.stages.spin_axis.science.any_shape.with_body import fits_of_body
from glintpipe.stages.spin_axis.science.candidate import SAME_AXIS_RAD, apart
from glintpipe.stages.spin_axis.science.cone import settle as cone_settle
from glintpipe.stages.spin_axis.science.cone.signature import cone_angle_of
from glintpipe.stages.spin_axis.science.cone.solve import ConeSolution, find_spin_axis, usable_passes
from glintpipe.stages.spin_axis.science.fit import SpinFit
from glintpipe.stages.spin_axis.science.fitted import FittedSpin
from glintpipe.stages.spin_axis.settings import SpinAxis
from glintpipe.stages.spin_axis.spec import Settings

_SAME_PASS_US = 3600 * SECOND_US  # the rest of the last pass is over before anyone reads of it


@dataclass(frozen=True)
class Inputs:
    """The first three are by night, and then by pass."""

    passes: Mapping[str, list[Pass]]
    period: Mapping[str, dict[str, Period]]
    flashes: Mapping[str, dict[str, PassFlashes]]
    body: Body | None = None
    memo: Memo = field(default_factory=Memo)


def _in_window(passes: list[Pass], settings: SpinAxis) -> list[Pass]:
    start, end = (parse_utc(utc_text(text, "")) if text else None for text in (settings.start_utc, settings.end_utc))
    kept = [
        one
        for one in passes
        if (start is None or one.start_tai_us >= start) and (end is None or one.start_tai_us <= end)
    ]
    if not kept:
        raise InsufficientData("no pass lies within `start_utc` and `end_utc`" if passes else "there are no passes")
    return kept


def _usable(result: Result, passes: list[Pass], settings: SpinAxis) -> list[Pass]:
    given = [with_any_range(one) if settings.offsets == "pass" else one for one in _in_window(passes, settings)]
    usable = usable_passes(given, settings.surface)
    if left_out := len(given) - len(usable):
        result.warn(f"{left_out} of {len(given)} passes are left out, for want of geometry or samples")
    return usable


def _coming(passes: list[Pass], settings: Settings) -> list[ComingPass]:
    """From the config's sites and the passes' own, in order of time."""
    if not (fresh := [one for one in passes if one.elements and one.geometry.source != "fitted"]):
        raise InsufficientData("no coming pass can be found without fresh elements")
    own = {one.site for one in passes if one.site} - set(settings.sites.values())
    named = {f"latitude {site.latitude_deg:.2f}, longitude {site.longitude_deg:.2f}": site for site in own}
    elements = max(fresh, key=lambda one: one.start_tai_us).elements[0]
    after_tai_us = max(int(one.samples.tai_us[-1]) for one in passes) + _SAME_PASS_US
    sites = settings.sites | dict(sorted(named.items()))
    found = coming_passes(elements, sites, after_tai_us, settings.spin_axis.forecast_days)
    return sorted(found, key=lambda one: one.tai_us[0])


def _add_coming_passes(
    result: Result, axes: ConeSolution | None, found: AnyShape | None, passes: list[Pass], settings: Settings
) -> None:
    """Those that would settle an open axis, and the flashes on each. The orbit is followed only if either needs it."""
    coming = cache(lambda: _coming(passes, settings))
    latest = found.seasons[-1] if found and found.seasons[-1].posterior.dynamics.moves else None
    settling = []
    if axes and (poles := [candidate.pole for candidate in axes.allowed]):
        # The peaks say nothing of the sense, so an axis and its opposite are one rival.
        lines = distinct(poles, lambda one, other: bool(apart(one, other, as_lines=True) <= 2 * SAME_AXIS_RAD))
        settling = cone_settle.settling_passes(lines, axes.cone, coming()) if len(lines) > 1 else []
    elif latest and (latest.is_ambiguous or not latest.is_sharp):
        settling = any_shape_settle.settling_passes(latest, coming(), settings.seed)
    result.add_rows(spec.SETTLING_PASSES, map(rows.settling_row, settling))
    if latest and any(each.families for each in latest.flashes.values()):
        flashes = coming_flashes(latest.posterior, latest.flashes, list(map(degree_by_degree, coming())), settings.seed)
        result.add_rows(spec.COMING_FLASHES, map(rows.flashes_row, flashes))


def _by_cone(result: Result, shown: PlotData, passes: list[Pass], inputs: Inputs, settings: Settings) -> ConeSolution:
    log.info("crossing the cone's circles, and fitting the body from there")
    periods_s = [period.period_s if period else None for period in for_each_pass(inputs.period, passes)]
    axes = find_spin_axis(
        passes,
        periods_s,
        settings.spin_axis,
        inputs.body,
        settings.reflectance,
        flashes=for_each_pass(inputs.flashes, passes),
        sun_mag=settings.sun_mag,
        threads=settings.threads,
    )
    result.report_all(axes.notes)
    result.add_rows(spec.SPIN_CIRCLES, rows.circle_rows(axes))
    shown.circles = Circles.of(axes)
    shown.candidates["circles"] = [each.candidate for each in axes.crossings]
    return axes


def _by_any_shape(result: Result, shown: PlotData, passes: list[Pass], inputs: Inputs, settings: Settings) -> AnyShape:
    flashes = for_each_pass(inputs.flashes, passes)

    def fit_or_recall(own: list[Pass], *others: Any) -> Season:
        *arguments, _ = others  # the last only shows the progress
        stored = inputs.memo.recall(Season, [own, arguments], lambda: replace(fit_season(own, *others), passes=[]))
        return replace(stored, passes=own)

    found = find_any_shape(
        passes, flashes, settings.spin_axis, settings.sun_mag, seed=settings.seed, progress=log.info, fit=fit_or_recall
    )
    season = found.best
    log.info("mapping each kind of evidence")
    result.records["seasons"] = [each.posterior for each in found.seasons]
    result.add_rows(spec.AXIS_HISTORY, rows.history_rows(found))
    result.add_rows(spec.AXIS_EVIDENCE, rows.evidence_rows(season))
    shown.candidates["any-shape"] = season.candidates
    shown.region = season.posterior.region
    shown.evidence = season.by_evidence
    shown.folds = folded_passes(season)
    if len(found.seasons) > 1 or season.is_moving:
        shown.paths = [AxisPath.of(each, is_best=each is season) for each in found.seasons]
    with result.attempt("shape"):
        fit = season.trusted_convex_fit()
        shown.convex_curves = convex_curves(fit, season.convex_passes)
        shown.shape = shape_of(fit)
        result.meshes["shape"] = shown.shape.as_obj()
        result.add_rows(spec.SHAPE, [rows.shape_row(shown.shape)])
    return found


def _add_fits(
    result: Result, fits: list[SpinFit], passes: list[Pass], offsets: str, *, axis_is_ambiguous: bool
) -> None:
    best = fits[0].fit
    is_ambiguous = axis_is_ambiguous or any(not fit.candidate.is_rejected for fit in fits[1:])
    names = [(one.night, one.name) for one in passes]
    result.records["spin"] = FittedSpin(names, best.motion, best.body.materials, offsets, is_ambiguous)
    result.add_rows(spec.SPIN_ATTITUDE, rows.attitude_rows(fits[0], passes))
    result.add_rows(spec.SPIN_AXIS, rows.fit_rows(fits, passes))


def analyse(inputs: Inputs, settings: Settings) -> Result:
    """The cone's circles come first, then any-shape. A body is fitted from the first of them that gives a start."""
    shown = PlotData()
    result = Result(records={"axis_plot_data": shown})
    passes = all_passes(inputs.passes)
    section = replace(
        settings.spin_axis,
        offsets=offsets_for(passes, settings.spin_axis.offsets),
        period_s=settings.spin_axis.period_s or settings.period.range_s,
    )
    settings = replace(settings, spin_axis=section)
    passes = _usable(result, passes, section)
    axes = found = None
    if section.cone_angle_deg or cone_angle_of(inputs.body):
        with result.attempt():
            axes = _by_cone(result, shown, passes, inputs, settings)
            result.add_rows(spec.SPIN_AXIS, rows.crossing_rows(axes))
    with result.attempt("any-shape"):
        found = _by_any_shape(result, shown, passes, inputs, settings)
        # A wide region is no cause for a warning once the body's fit has left a single axis.
        is_settled = axes is not None and bool(axes.fits) and len(axes.allowed) == 1
        result.report_all(found.notes, "any-shape: ")
        result.report_all((("ok" if is_settled else "warning", reason) for reason in found.ambiguities), "any-shape: ")
    with result.attempt("forecast"):
        _add_coming_passes(result, axes, found, passes, settings)

    fits = axes.fits if axes else []
    axis_is_ambiguous = False
    if found and inputs.body and not fits:
        with result.attempt():
            log.info("fitting the body from the axis that was found without it")
            passes = found.best.passes
            data = observe(passes, settings.sun_mag)
            fits, notes = fits_of_body(found.best, data, inputs.body, section, settings.reflectance, settings.threads)
            result.report_all(notes)
            axis_is_ambiguous = found.best.is_ambiguous and any(fit.keeps_axis for fit in fits)
    if fits:
        _add_fits(result, fits, passes, section.offsets, axis_is_ambiguous=axis_is_ambiguous)
        shown.candidates["fit"] = [fit.candidate for fit in fits]
    if found:
        result.add_rows(spec.SPIN_AXIS, rows.any_shape_rows(found.best))
    return result
