"""Invert each pass of a night. Passes seen at the same time are one problem."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from glintpipe.data.arrays import angles_from_direction
from glintpipe.data.passes import Pass
from glintpipe.model.body.model import Body
from glintpipe.model.motion import in_space
from glintpipe.model.observations import observe
from glintpipe.stages.earlier import glint_times, load_body
from glintpipe.stages.inversion.plots import plot_families, plot_fits
from glintpipe.stages.inversion.science.facets import name_glint
from glintpipe.stages.inversion.science.families import Family
from glintpipe.stages.inversion.science.problem import Hints
from glintpipe.stages.inversion.science.solve import Attitudes, invert
from glintpipe.stages.inversion.science.solved import Solved
from glintpipe.stages.inversion.settings import Inversion
from glintpipe.stages.inversion.spec import ATTITUDE, ATTITUDE_COVARIANCE, GLINT_FACETS, QUATERNION, RATE, UNKNOWNS
from glintpipe.stages.job import Job
from glintpipe.stages.period.science.result import Period
from glintpipe.stages.rates.science import PassRates

Row = dict[str, Any]


def _simultaneous(job: Job) -> list[list[Pass]]:
    """The usable passes, in groups that overlap in time."""
    groups: list[list[Pass]] = []
    for one in sorted(job.passes(), key=lambda one: one.start_tai_us):
        with job.attempt(f"pass {one.name}"):
            observe([one])
            if groups and any(other.samples.tai_us[-1] >= one.start_tai_us for other in groups[-1]):
                groups[-1].append(one)
            else:
                groups.append([one])
    return groups


def _hints(job: Job, group: list[Pass]) -> Hints:
    period = job.by_pass(Period, "period").get(group[0].name)
    rates = job.by_pass(PassRates, "rates").get(group[0].name)
    bounds = rates and (rates.rate_min_rad_s, rates.rate_max_rad_s)
    glints = glint_times(job, group[0], group[0].start_tai_us)
    usable = bounds if bounds and np.isfinite(bounds).all() and bounds[0] <= bounds[1] else None
    return Hints(period.period_s if period else None, usable, tuple(time_s for _, time_s in glints))


def _attitude_row(result: Attitudes, family: Family, body: Body, source: int) -> Row:
    state, ratio_sigmas = family.state, family.inertia_ratio_sigmas
    z, momentum = (angles_from_direction(v) for v in (in_space(state.quaternion, [0, 0, 1]), state.momentum))
    values = dict(
        zip(
            [*QUATERNION, *RATE],
            [*np.copysign(1, state.quaternion[0]) * state.quaternion, *state.rate_rad_s],
            strict=True,
        )
    )
    offset, offset_sigma = family.offsets_mag.get(source, (None, None))
    return {
        "epoch_utc": result.data.utc_at(state.time_s),
        **({"wz_rad_s": values["wz_rad_s"]} if result.roll_is_hidden else values),
        **{name: getattr(family, name) for name in ("cost", "sigma_deg", "rate_sigma_rad_s", "rms_mag", "delta_chi2")},
        **{name: getattr(family, name) for name in ("separated", "relation", "related_rank")},
        **dict(zip(("z_ra_deg", "z_dec_deg", "momentum_ra_deg", "momentum_dec_deg"), (*z, *momentum), strict=True)),
        "rate_rad_s": state.speed_rad_s,
        "points": len(result.data),
        "quality": result.quality,
        "iy_over_ix": state.inertia[1] / state.inertia[0],
        "iz_over_ix": state.inertia[2] / state.inertia[0],
        "iy_over_ix_sigma": ratio_sigmas[0] or None,
        "iz_over_ix_sigma": ratio_sigmas[1] or None,
        "offset_mag": offset,
        "offset_sigma_mag": offset_sigma,
        "model": "exact" if body.convex else "ray traced" if family.traced else "visibility table",
    }


def _covariance_rows(family: Family) -> Iterator[Row]:
    fitted = np.flatnonzero(np.diag(family.covariance))
    for i in fitted:
        yield {"unknown": UNKNOWNS[i], **{UNKNOWNS[j]: family.covariance[i, j] for j in fitted}}


def _facet_rows(job: Job, result: Attitudes, body: Body, one: Pass, source: int) -> Iterator[Row]:
    data = result.data.take(result.data.source == source)
    for glint, time_s in glint_times(job, one, data.epoch_tai_us) if len(data) else ():
        for naming in name_glint(body, data, result.families, time_s):
            row: Row = {
                "pass": one.name,
                "peak_utc": one.utc_at(glint.peak_s),
                "ranks": " ".join(map(str, naming.ranks)),
            }
            if facet := naming.facet:
                row |= {"component": body.parts[facet.component].name, "facet": facet.number, "share": facet.share}
                row |= {"miss_deg": facet.miss_deg, "miss_sigma_deg": naming.miss_sigma_deg}
                row |= (
                    {}
                    if result.roll_is_hidden
                    else {f"normal_{a}": n for a, n in zip("xyz", facet.normal, strict=True)}
                )
            yield row


def _report(job: Job, name: str, result: Attitudes) -> None:
    if result.quality != "good":
        job.report("skipped" if result.quality == "none" else "warning", f"pass {name}: {result.reason}")
    if rivals := result.rivals:
        kinds = ", ".join(dict.fromkeys(family.relation or "unrelated" for family in rivals))
        job.warn(f"pass {name}: the data do not choose among {len(rivals) + 1} families ({kinds})")
    if len(np.unique(result.data.filter)) > 1 and not result.closest.offsets_mag:
        job.warn(f"pass {name}: several filters are fitted with one set of materials; consider `fit_offset`")


def run(job: Job) -> None:
    body, settings = load_body(job), job.section(Inversion, "inversion")
    options = {
        "seed": job.config["seed"],
        "sun_mag": job.config["sun_mag"],
        "threads": job.threads,
        "progress": job.log,
    }
    results: dict[str, Attitudes] = {}
    solved: dict[str, Solved] = {}
    tables: dict[str, list[Row]] = {table.name: [] for table in job.stage.tables}
    for group in _simultaneous(job):
        name = " + ".join(one.name for one in group)
        with job.attempt(f"pass {name}"):
            results[name] = result = invert(group, body, settings, hints=_hints(job, group), **options)
            _report(job, name, result)
            for source, one in enumerate(group):
                others = " ".join(other.name for other in group if other is not one)
                for rank, family in enumerate(result.families, 1):
                    key = {"pass": one.name, "rank": rank}
                    tables[ATTITUDE.name].append(
                        key | _attitude_row(result, family, body, source) | {"solved_with": others}
                    )
                    tables[ATTITUDE_COVARIANCE.name] += [key | row for row in _covariance_rows(family)]
                tables[GLINT_FACETS.name] += _facet_rows(job, result, body, one, source)
                solved[one.name] = result.solved(source)
    for table in job.stage.tables:
        job.write_table(table, tables[table.name])
    job.save("attitudes", solved)
    if results:
        job.write_figure("attitude_fit", plot_fits(results))
    if any(result.families for result in results.values()):
        job.write_figure("attitude_families", plot_families(results, body))
