"""An inversion's answer as rows of its tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from glintpipe.attitude.attitudes import Attitudes
from glintpipe.attitude.facets import name_glint
from glintpipe.attitude.families import Family
from glintpipe.data.arrays import angles_from_direction
from glintpipe.data.passes import Pass
from glintpipe.model.body.model import Body
from glintpipe.model.motion import in_space
from glintpipe.stages.earlier import glint_times
from glintpipe.stages.inversion.spec import ATTITUDE, ATTITUDE_COVARIANCE, GLINT_FACETS, QUATERNION, RATE, UNKNOWNS
from glintpipe.stages.job import Job

Row = dict[str, Any]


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
        "body": "as given" if family.body is None else "fitted",
        "model": "exact" if body.convex else "ray traced" if family.traced else "visibility table",
    }


def _covariance_rows(family: Family) -> Iterator[Row]:
    fitted = np.flatnonzero(np.diag(family.covariance))
    for i in fitted:
        yield {"unknown": UNKNOWNS[i], **{UNKNOWNS[j]: family.covariance[i, j] for j in fitted}}


def _facet_rows(job: Job, result: Attitudes, body: Body, one: Pass, source: int) -> Iterator[Row]:
    data = result.data.of_source(source)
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


def rows_of(job: Job, result: Attitudes, body: Body) -> Iterator[tuple[str, Row]]:
    """Each with its table's name."""
    for source, one in enumerate(result.passes):
        others = " ".join(other.name for other in result.passes if other is not one)
        for rank, family in enumerate(result.families, 1):
            key = {"pass": one.name, "rank": rank}
            yield ATTITUDE.name, key | _attitude_row(result, family, body, source) | {"solved_with": others}
            yield from ((ATTITUDE_COVARIANCE.name, key | row) for row in _covariance_rows(family))
        yield from ((GLINT_FACETS.name, row) for row in _facet_rows(job, result, body, one, source))


def report(job: Job, subject: str, result: Attitudes) -> None:
    if result.reason:
        job.report("skipped" if result.quality == "none" else "warning", f"{subject}: {result.reason}")
    if rivals := result.rivals:
        kinds = ", ".join(dict.fromkeys(family.relation or "unrelated" for family in rivals))
        job.warn(f"{subject}: the data do not choose among {len(rivals) + 1} families ({kinds})")
