"""An inversion's answer as rows of its tables."""

from collections.abc import Iterator

import numpy as np

from glintpipe.attitude.attitudes import Attitudes, Family
from glintpipe.attitude.facets import name_glint
from glintpipe.data.passes import Pass
from glintpipe.model.body.model import Body
from glintpipe.model.motion import in_space
from glintpipe.outputs.cells import components, direction, quaternion
from glintpipe.outputs.spec import Table
from glintpipe.stages.attitude_spec import ATTITUDE, ATTITUDE_COVARIANCE, GLINT_FACETS, UNKNOWNS
from glintpipe.stages.earlier import glint_times
from glintpipe.stages.glints.science.result import Glint
from glintpipe.stages.result import Result, Row


def _attitude_row(found: Attitudes, family: Family, body: Body, source: int) -> Row:
    state = family.state
    iy_sigma, iz_sigma = family.inertia_ratio_sigmas
    motion = quaternion(np.copysign(1, state.quaternion[0]) * state.quaternion)
    motion |= components("w{}_rad_s", state.rate_rad_s)
    offset, offset_sigma = family.offsets_mag.get(source, (None, None))
    return {
        "epoch_utc": found.data.utc_at(state.time_s),
        **({"wz_rad_s": motion["wz_rad_s"]} if found.roll_is_hidden else motion),
        **{name: getattr(family, name) for name in ("cost", "sigma_deg", "rate_sigma_rad_s", "rms_mag", "delta_chi2")},
        "separated": family.is_rejected,
        "relation": family.relation,
        "related_rank": family.related_rank,
        **direction(in_space(state.quaternion, [0, 0, 1]), "z_"),
        **direction(state.momentum, "momentum_"),
        "rate_rad_s": state.speed_rad_s,
        "points": len(found.data),
        "quality": found.quality,
        "iy_over_ix": state.inertia[1] / state.inertia[0],
        "iz_over_ix": state.inertia[2] / state.inertia[0],
        "iy_over_ix_sigma": iy_sigma or None,
        "iz_over_ix_sigma": iz_sigma or None,
        "offset_mag": offset,
        "offset_sigma_mag": offset_sigma,
        "body": "as given" if family.adjustments is None else "fitted",
        "model": "exact" if body.convex else "ray traced" if family.traced else "visibility table",
    }


def _covariance_rows(family: Family) -> Iterator[Row]:
    fitted = np.flatnonzero(np.diag(family.covariance))
    for i in fitted:
        yield {"unknown": UNKNOWNS[i], **{UNKNOWNS[j]: family.covariance[i, j] for j in fitted}}


def _facet_rows(glints: dict[str, list[Glint]], found: Attitudes, body: Body, one: Pass, source: int) -> Iterator[Row]:
    data = found.data.of_source(source)
    for glint, time_s in glint_times(glints, one, data.epoch_tai_us) if len(data) else ():
        for match in name_glint(body, data, found.families, time_s):
            row: Row = {
                "pass": one.name,
                "peak_utc": one.utc_at(glint.peak_s),
                "ranks": " ".join(map(str, match.ranks)),
            }
            if facet := match.facet:
                row |= {"component": body.parts[facet.component].name, "facet": facet.number, "share": facet.share}
                row |= {"miss_deg": facet.miss_deg, "miss_sigma_deg": match.miss_sigma_deg}
                row |= {} if found.roll_is_hidden else components("normal_{}", facet.normal)
            yield row


def rows_of(glints: dict[str, list[Glint]], found: Attitudes, body: Body) -> Iterator[tuple[Table, Row]]:
    """Every row, with its table. `glints` are those of its night."""
    for source, one in enumerate(found.passes):
        others = " ".join(other.name for other in found.passes if other is not one)
        for rank, family in enumerate(found.families, 1):
            key = {"pass": one.name, "rank": rank}
            yield ATTITUDE, key | _attitude_row(found, family, body, source) | {"solved_with": others}
            yield from ((ATTITUDE_COVARIANCE, key | row) for row in _covariance_rows(family))
        yield from ((GLINT_FACETS, row) for row in _facet_rows(glints, found, body, one, source))


def report(result: Result, subject: str, found: Attitudes) -> None:
    if found.reason:
        result.report("skipped" if found.quality == "none" else "warning", f"{subject}: {found.reason}")
    if rivals := found.rivals:
        kinds = ", ".join(dict.fromkeys(family.relation or "unrelated" for family in rivals))
        result.warn(f"{subject}: the data do not choose among {len(rivals) + 1} families ({kinds})")
