"""Find an object's spin axis from all its nights."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from glintpipe.analyses.spin_axis.circles import Candidate, apart
from glintpipe.analyses.spin_axis.fitted import FittedSpin
from glintpipe.analyses.spin_axis.settle import settling_passes
from glintpipe.analyses.spin_axis.solve import SpinAxes, find_spin_axis
from glintpipe.data import records
from glintpipe.data.arrays import angles_from_direction
from glintpipe.data.passes import Pass
from glintpipe.data.timescales import format_utc, parse_utc
from glintpipe.errors import InsufficientData
from glintpipe.outputs.period import PASSES
from glintpipe.outputs.spin_axis import SETTLING_PASSES, SPIN_AXIS, SPIN_CIRCLES
from glintpipe.plots.spin_axis import plot_cone_peaks, plot_sky_map
from glintpipe.settings.reflectance import Reflectance
from glintpipe.settings.site import Site
from glintpipe.settings.spin_axis import SpinAxis
from glintpipe.settings.state import utc_text
from glintpipe.stages.inputs import load_body
from glintpipe.stages.job import Job

Row = dict[str, Any]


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


def _axis_rows(axes: SpinAxes) -> Iterator[Row]:
    paired = len({one.night for one, turns in zip(axes.passes, axes.turns, strict=True) if turns})
    for rank, crossing in enumerate(axes.crossings, 1):
        cone = {
            "cone_angle_deg": np.degrees(crossing.cone_angle_rad),
            "cone_sigma_deg": np.degrees(crossing.cone_sigma_rad),
        }
        yield _candidate_row("circles", rank, crossing.candidate) | cone | {"nights": paired}
    for rank, spin in enumerate(axes.fits, 1):
        yield _candidate_row("fit", rank, spin.candidate) | {
            **{
                name: getattr(spin, name)
                for name in ("period_s", "period_sigma_s", "drift_s_per_day", "drift_sigma_s_per_day")
            },
            "nights": len({one.night for one in axes.passes}),
            "epoch_utc": axes.data.utc_at(spin.fit.motion.epoch_s),
            "rms_mag": spin.fit.rms_mag,
        }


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
        p for k, p in enumerate(poles) if all(apart(p, other, as_lines=True) > np.radians(5) for other in poles[:k])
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


def run(job: Job) -> None:
    settings = job.section(SpinAxis, "spin_axis")
    passes = _in_window(job.passes(), settings)
    periods = {(night, row["pass"]): row["period_s"] for night in job.nights for row in job.read_table(PASSES, night)}
    axes = find_spin_axis(
        passes,
        [float(periods[one.night, one.name] or 0) or None for one in passes],
        settings,
        load_body(job) if job.follows("body") else None,
        job.section(Reflectance, "reflectance"),
        sun_mag=job.config["sun_mag"],
        threads=job.threads,
    )
    for status, reason in axes.notes:
        job.report(status, reason)
    job.write_table(SPIN_AXIS, _axis_rows(axes))
    job.write_table(SPIN_CIRCLES, _circle_rows(axes))
    job.write_figure("sky_map", plot_sky_map(axes))
    job.write_figure("cone_peaks", plot_cone_peaks(axes))
    if axes.fits:
        best, names = axes.fits[0].fit, [(one.night, one.name) for one in axes.passes]
        job.save("spin", [FittedSpin(names, best.motion, best.body.materials, settings.offsets, len(axes.allowed) - 1)])
    with job.attempt("forecast"):
        job.write_table(SETTLING_PASSES, list(_settling_rows(job, axes, settings)))
