"""Find an object's spin axis from all its nights."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from glintpipe import robust
from glintpipe.data import records
from glintpipe.data.arrays import angles_from_direction
from glintpipe.data.passes import Pass, offsets_for
from glintpipe.data.timescales import format_utc, parse_utc
from glintpipe.errors import InsufficientData
from glintpipe.model.body.shape import areas
from glintpipe.model.observations import observe
from glintpipe.settings.site import Site
from glintpipe.settings.state import utc_text
from glintpipe.stages.earlier import load_body
from glintpipe.stages.job import Job
from glintpipe.stages.period.spec import PASSES
from glintpipe.stages.reflectance.settings import Reflectance
from glintpipe.stages.spin_axis.plots.any_shape import plot_axis_history, plot_shape, plot_shape_curves
from glintpipe.stages.spin_axis.plots.cone import plot_cone_peaks, plot_sky_map
from glintpipe.stages.spin_axis.science.any_shape.curves import with_any_range
from glintpipe.stages.spin_axis.science.any_shape.mesh import ASSUMED_ALBEDO, Shape, shape_of
from glintpipe.stages.spin_axis.science.any_shape.solve import AnyShape, Season, find_any_shape
from glintpipe.stages.spin_axis.science.any_shape.with_body import starts_from
from glintpipe.stages.spin_axis.science.candidate import Candidate, apart
from glintpipe.stages.spin_axis.science.cone.settle import settling_passes
from glintpipe.stages.spin_axis.science.cone.signature import cone_angle_of
from glintpipe.stages.spin_axis.science.cone.solve import SpinAxes, find_spin_axis, usable_passes
from glintpipe.stages.spin_axis.science.fit import SpinFit
from glintpipe.stages.spin_axis.science.fitted import FittedSpin
from glintpipe.stages.spin_axis.science.joint import joint_fits
from glintpipe.stages.spin_axis.settings import SpinAxis
from glintpipe.stages.spin_axis.spec import AXIS_HISTORY, SETTLING_PASSES, SHAPE, SPIN_AXIS, SPIN_CIRCLES

Row = dict[str, Any]
_PERIOD_COLUMNS = ("period_s", "period_sigma_s", "drift_s_per_day", "drift_sigma_s_per_day")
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


def _candidate_row(method: str, rank: int, candidate: Candidate) -> Row:
    shape = (*angles_from_direction(candidate.pole), *candidate.ellipse())
    return {
        "method": method,
        "rank": rank,
        **dict(zip(("ra_deg", "dec_deg", "major_deg", "minor_deg", "angle_deg"), shape, strict=True)),
        **{name: getattr(candidate, name) for name in ("sigma_deg", "delta_chi2", "separated", "note")},
    }


def _nights(passes: list[Pass]) -> int:
    return len({one.night for one in passes})


def _crossing_rows(axes: SpinAxes) -> Iterator[Row]:
    paired = _nights([one for one, turns in zip(axes.passes, axes.turns, strict=True) if turns])
    for rank, crossing in enumerate(axes.crossings, 1):
        cone = {
            "cone_angle_deg": np.degrees(crossing.cone_angle_rad),
            "cone_sigma_deg": np.degrees(crossing.cone_sigma_rad),
        }
        yield _candidate_row("circles", rank, crossing.candidate) | cone | {"nights": paired}


def _fit_rows(fits: list[SpinFit], passes: list[Pass]) -> Iterator[Row]:
    for rank, spin in enumerate(fits, 1):
        yield _candidate_row("fit", rank, spin.candidate) | {
            **{name: getattr(spin, name) for name in _PERIOD_COLUMNS},
            "nights": _nights(passes),
            "epoch_utc": spin.fit.data.utc_at(spin.fit.motion.epoch_s),
            "rms_mag": spin.fit.rms_mag,
        }


def _any_shape_rows(season: Season) -> Iterator[Row]:
    for rank, solution in enumerate(season.solutions, 1):
        fit, data = solution.fit, solution.fit.curves.data
        spin = solution.at(fit.spin.epoch_s)
        yield _candidate_row("any-shape", rank, spin.candidate) | {
            **dict(zip(_PERIOD_COLUMNS, (spin.period_s, spin.period_sigma_s, *solution.drift_s_per_day), strict=True)),
            "nights": _nights(season.passes),
            "epoch_utc": data.utc_at(fit.spin.epoch_s),
            "rms_mag": robust.scatter(data.in_mag(fit.residuals)),
        }


def _history_rows(found: AnyShape) -> Iterator[Row]:
    for number, season in enumerate(found.seasons, 1):
        flags = number, season.solutions[0].fit.spin.moves, len(season.allowed) > 1
        for one in season.nightly():
            axis = *angles_from_direction(one.spin.candidate.pole), one.spin.candidate.sigma_deg
            values = one.night, one.epoch_utc, *axis, one.spin.period_s, one.spin.period_sigma_s, *flags
            yield dict(zip(AXIS_HISTORY.columns, (*values, one.from_orbit_normal_deg), strict=True))


def _shape_row(shape: Shape) -> Row:
    x, y, z = np.ptp(shape.vertices, axis=0)
    size = (areas(shape.triangles).sum(), ASSUMED_ALBEDO) if shape.to_scale else (None, None)
    values = len(shape.faces), *size, y / x, z / x, shape.unseen_share, shape.closing_share
    return dict(zip(SHAPE.columns, values, strict=True))


def _circle_rows(axes: SpinAxes) -> Iterator[Row]:
    for one, turns in zip(axes.passes, axes.turns, strict=True):
        if turns:
            angles = np.degrees([turns.half_angle_rad, turns.sigma_rad])
            radii = np.degrees(axes.cone.radii(turns.half_angle_rad)).T
            for time_s, *values in zip(
                turns.time_s, turns.interval_s, *angles, *angles_from_direction(turns.bisector), *radii, strict=True
            ):
                yield dict(
                    zip(SPIN_CIRCLES.columns, (one.night, one.name, axes.data.utc_at(time_s), *values), strict=True)
                )


def _settling_rows(job: Job, axes: SpinAxes, settings: SpinAxis) -> Iterator[Row]:
    poles = [candidate.pole for candidate in axes.allowed]
    # The peaks say nothing of the sense, so an axis and its opposite are one rival.
    lines = [
        p for k, p in enumerate(poles) if all(apart(p, other, as_lines=True) > _SAME_AXIS_RAD for other in poles[:k])
    ]
    last = max(axes.passes, key=lambda one: (one.geometry.source == "elements", one.start_tai_us))
    if len(lines) > 1 and last.geometry.source != "elements":
        job.warn("no settling pass can be forecast without fresh elements")
    elif len(lines) > 1:
        sites = records.restore(dict[str, Site], job.config["sites"])
        own = {one.site for one in axes.passes if one.site} - set(sites.values())
        sites |= dict(
            sorted(
                ((f"latitude {s.latitude_deg:.2f}, longitude {s.longitude_deg:.2f}", s) for s in own),
                key=lambda pair: pair[0],
            )
        )
        for one in settling_passes(
            lines, axes.cone, last.elements[0], sites, int(last.samples.tai_us[-1]), settings.forecast_days
        ):
            times = map(format_utc, (one.start_tai_us, one.end_tai_us, one.best_tai_us))
            yield dict(
                zip(SETTLING_PASSES.columns, (one.site, *times, one.elevation_deg, one.difference_deg), strict=True)
            )


def _report(job: Job, notes: list[tuple[str, str]], prefix: str = "") -> None:
    for status, reason in notes:
        job.report(status, prefix + reason)


def _write_any_shape(job: Job, found: AnyShape) -> None:
    _report(job, found.notes, "any-shape: ")
    job.write_table(AXIS_HISTORY, _history_rows(found))
    if len(found.seasons) > 1 or found.chief.solutions[0].fit.spin.moves:
        job.write_figure("axis_history", plot_axis_history(found))
    job.write_figure("shape_curves", plot_shape_curves(found.chief))
    with job.attempt("shape"):
        shape = shape_of(found.chief.solutions[0].fit)
        job.write_mesh("shape", shape.as_obj())
        job.write_table(SHAPE, [_shape_row(shape)])
        job.write_figure("shape", plot_shape(shape))


def _write_cone(job: Job, axes: SpinAxes, settings: SpinAxis) -> None:
    _report(job, axes.notes)
    job.write_table(SPIN_CIRCLES, _circle_rows(axes))
    job.write_figure("cone_peaks", plot_cone_peaks(axes))
    with job.attempt("forecast"):
        job.write_table(SETTLING_PASSES, list(_settling_rows(job, axes, settings)))


def _usable(job: Job, settings: SpinAxis) -> tuple[list[Pass], list[float | None]]:
    """The passes, and their apparent periods."""
    given = _in_window(job.passes(), settings)
    passes = usable_passes(
        [with_any_range(one) if settings.offsets == "pass" else one for one in given], settings.surface
    )
    if left_out := len(given) - len(passes):
        job.warn(f"{left_out} of {len(given)} passes are left out, for want of geometry or samples")
    periods = {(night, row["pass"]): row["period_s"] for night in job.nights for row in job.read_table(PASSES, night)}
    return passes, [float(periods[one.night, one.name] or 0) or None for one in passes]


def run(job: Job) -> None:
    settings, reflectance = job.section(SpinAxis, "spin_axis"), job.section(Reflectance, "reflectance")
    settings = replace(settings, offsets=offsets_for(job.passes(), settings.offsets))
    body, sun_mag = load_body(job) if job.follows("body") else None, job.config["sun_mag"]
    (passes, periods_s), axes, season, fits = _usable(job, settings), None, None, list[SpinFit]()
    if settings.cone_angle_deg or cone_angle_of(body):
        with job.attempt():
            axes = find_spin_axis(passes, periods_s, settings, body, reflectance, sun_mag=sun_mag, threads=job.threads)
            _write_cone(job, axes, settings)
            fits = axes.fits
    with job.attempt("any-shape"):
        found = find_any_shape(passes, periods_s, settings, sun_mag)
        _write_any_shape(job, found)
        season = found.chief
    if season and body and not fits:
        with job.attempt():
            passes, data = season.passes, observe(season.passes, sun_mag)
            starts = starts_from(season, data, body, settings)
            fits, notes = joint_fits(passes, data, starts, body, reflectance, settings.offsets, job.threads)
            _report(job, notes)
    if fits:
        best, rivals = fits[0].fit, sum(not fit.candidate.separated for fit in fits) - 1
        names = [(one.night, one.name) for one in passes]
        job.save("spin", [FittedSpin(names, best.motion, best.body.materials, settings.offsets, rivals)])
    rows = chain(
        _crossing_rows(axes) if axes else (), _fit_rows(fits, passes), _any_shape_rows(season) if season else ()
    )
    job.write_table(SPIN_AXIS, rows)
    if axes or season:
        any_shape = [one.candidate for one in season.solutions] if season else []
        others = {"fit": [one.candidate for one in fits], "any-shape": any_shape}
        job.write_figure("sky_map", plot_sky_map(axes, others))
