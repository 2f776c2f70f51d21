"""Find an object's spin axis from all its nights."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from glintpipe.data import records
from glintpipe.data.passes import Pass, offsets_for
from glintpipe.data.timescales import SECOND_US, parse_utc
from glintpipe.errors import InsufficientData
from glintpipe.geometry.visibility import ComingPass, coming_passes
from glintpipe.model.observations import observe
from glintpipe.settings.site import Site
from glintpipe.settings.state import utc_text
from glintpipe.stages.earlier import load_body
from glintpipe.stages.flashes.science.result import PassEvidence
from glintpipe.stages.job import Job
from glintpipe.stages.period.science.result import Period
from glintpipe.stages.reflectance.settings import Reflectance
from glintpipe.stages.spin_axis import rows, spec
from glintpipe.stages.spin_axis.plots.any_shape import plot_axis_evidence, plot_axis_history, plot_flash_families
from glintpipe.stages.spin_axis.plots.cone import plot_cone_peaks, plot_sky_map
from glintpipe.stages.spin_axis.plots.shape import plot_shape, plot_shape_curves
from glintpipe.stages.spin_axis.science.any_shape import settle as any_shape_settle
from glintpipe.stages.spin_axis.science.any_shape.convex.curves import with_any_range
from glintpipe.stages.spin_axis.science.any_shape.convex.mesh import shape_of
from glintpipe.stages.spin_axis.science.any_shape.solve import AnyShape, find_any_shape
from glintpipe.stages.spin_axis.science.any_shape.with_body import fits_of_body
from glintpipe.stages.spin_axis.science.candidate import apart
from glintpipe.stages.spin_axis.science.cone import settle as cone_settle
from glintpipe.stages.spin_axis.science.cone.signature import cone_angle_of
from glintpipe.stages.spin_axis.science.cone.solve import SpinAxes, find_spin_axis, usable_passes
from glintpipe.stages.spin_axis.science.fit import SpinFit
from glintpipe.stages.spin_axis.science.fitted import FittedSpin
from glintpipe.stages.spin_axis.science.settling import SettlingPass
from glintpipe.stages.spin_axis.settings import SpinAxis

_SAME_PASS_US = 3600 * SECOND_US  # the rest of the last pass is over before anyone reads of it
_SAME_AXIS_RAD = np.radians(5)  # no one pass would tell nearer axes apart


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


def _usable(job: Job, passes: list[Pass], settings: SpinAxis) -> list[Pass]:
    given = [with_any_range(one) if settings.offsets == "pass" else one for one in _in_window(passes, settings)]
    usable = usable_passes(given, settings.surface)
    if left_out := len(given) - len(usable):
        job.warn(f"{left_out} of {len(given)} passes are left out, for want of geometry or samples")
    return usable


def _coming(job: Job, passes: list[Pass], settings: SpinAxis) -> Iterator[ComingPass]:
    """From the config's sites and the passes' own."""
    if not (fresh := [one for one in passes if one.geometry.source == "elements"]):
        raise InsufficientData("no settling pass can be forecast without fresh elements")
    sites = records.restore(dict[str, Site], job.config["sites"])
    own = {one.site for one in passes if one.site} - set(sites.values())
    sites |= dict(sorted(({f"latitude {s.latitude_deg:.2f}, longitude {s.longitude_deg:.2f}": s for s in own}).items()))
    elements = max(fresh, key=lambda one: one.start_tai_us).elements[0]
    after_tai_us = max(int(one.samples.tai_us[-1]) for one in passes) + _SAME_PASS_US
    return coming_passes(elements, sites, after_tai_us, settings.forecast_days)


def _settling(job: Job, axes: SpinAxes | None, found: AnyShape | None, settings: SpinAxis) -> list[SettlingPass]:
    if axes and (poles := [candidate.pole for candidate in axes.allowed]):
        # The peaks say nothing of the sense, so an axis and its opposite are one rival.
        lines = [
            p
            for k, p in enumerate(poles)
            if all(apart(p, other, as_lines=True) > _SAME_AXIS_RAD for other in poles[:k])
        ]
        return (
            cone_settle.settling_passes(lines, axes.cone, _coming(job, axes.passes, settings)) if len(lines) > 1 else []
        )
    if found is None or not (latest := found.seasons[-1]).posterior.dynamics.moves:
        return []
    if latest.is_ambiguous or latest.posterior.peaks[0].sigma_rad > _SAME_AXIS_RAD:
        return any_shape_settle.settling_passes(latest, _coming(job, latest.passes, settings), job.config["seed"])
    return []


def _report(job: Job, notes: list[tuple[str, str]], prefix: str = "") -> None:
    for status, reason in notes:
        job.report(status, prefix + reason)


def _write_any_shape(job: Job, found: AnyShape) -> None:
    _report(job, found.notes, "any-shape: ")
    season = found.best
    job.log("mapping each kind of evidence")
    job.save("seasons", [each.posterior for each in found.seasons])
    job.write_table(spec.AXIS_HISTORY, rows.history_rows(found))
    job.write_table(spec.AXIS_EVIDENCE, rows.evidence_rows(season))
    job.write_figure("axis_evidence", plot_axis_evidence(season))
    if any(each.families for each in season.evidence.values()):
        job.write_figure("flash_families", plot_flash_families(season))
    if len(found.seasons) > 1 or season.is_moving:
        job.write_figure("axis_history", plot_axis_history(found))
    with job.attempt("shape"):
        fit = season.trusted_convex_fit()
        job.write_figure("shape_curves", plot_shape_curves(fit, season.convex_passes))
        shape = shape_of(fit)
        job.write_mesh("shape", shape.as_obj())
        job.write_table(spec.SHAPE, [rows.shape_row(shape)])
        job.write_figure("shape", plot_shape(shape))


def run(job: Job) -> None:
    settings, reflectance = job.section(SpinAxis, "spin_axis"), job.section(Reflectance, "reflectance")
    passes = job.passes()
    settings = replace(settings, offsets=offsets_for(passes, settings.offsets))
    body, sun_mag = load_body(job) if job.follows("body") else None, job.config["sun_mag"]
    passes, axes, found, fits = _usable(job, passes, settings), None, None, list[SpinFit]()
    if settings.cone_angle_deg or cone_angle_of(body):
        periods = {night: job.by_pass(Period, "period", night) for night in job.nights}
        periods_s = [period.period_s if (period := periods[one.night].get(one.name)) else None for one in passes]
        with job.attempt():
            job.log("crossing the cone's circles, and fitting the body from there")
            axes = find_spin_axis(passes, periods_s, settings, body, reflectance, sun_mag=sun_mag, threads=job.threads)
            _report(job, axes.notes)
            job.write_table(spec.SPIN_CIRCLES, rows.circle_rows(axes))
            job.write_figure("cone_peaks", plot_cone_peaks(axes))
            fits = axes.fits
    flashes = {night: job.by_pass(PassEvidence, "flashes", night) for night in job.nights}
    with job.attempt("any-shape"):
        evidence = [flashes[one.night].get(one.name) for one in passes]
        found = find_any_shape(passes, evidence, settings, sun_mag, seed=job.config["seed"], progress=job.log)
        _write_any_shape(job, found)
    with job.attempt("forecast"):
        job.write_table(spec.SETTLING_PASSES, [rows.settling_row(one) for one in _settling(job, axes, found, settings)])
    if found and body and not fits:
        with job.attempt():
            job.log("fitting the body from the axis that was found without it")
            passes = found.best.passes
            fits, notes = fits_of_body(found.best, observe(passes, sun_mag), body, settings, reflectance, job.threads)
            _report(job, notes)
    if fits:
        best, rivals = fits[0].fit, sum(not fit.candidate.separated for fit in fits) - 1
        names = [(one.night, one.name) for one in passes]
        rivals += bool(found and fits[0].candidate is found.best.candidates[0] and found.best.is_ambiguous)
        job.save("spin", [FittedSpin(names, best.motion, best.body.materials, settings.offsets, rivals)])
        job.write_table(spec.SPIN_ATTITUDE, rows.attitude_rows(fits[0], passes))
    season = found.best if found else None
    of_cone, of_any_shape = rows.crossing_rows(axes) if axes else (), rows.any_shape_rows(season) if season else ()
    job.write_table(spec.SPIN_AXIS, chain(of_cone, rows.fit_rows(fits, passes), of_any_shape))
    if axes or season:
        others = {"fit": [one.candidate for one in fits], "any-shape": season.candidates if season else []}
        job.write_figure("sky_map", plot_sky_map(axes, others, season.posterior.region if season else None))
