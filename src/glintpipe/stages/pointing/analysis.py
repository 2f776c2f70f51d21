"""Judge an object's passes against its pointing law."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from glintpipe.data.passes import Pass
from glintpipe.data.words import counted, plus_minus
from glintpipe.errors import InsufficientData
from glintpipe.model.body.model import Body
from glintpipe.model.observations import observe, why_unusable
from glintpipe.outputs.cells import components
from glintpipe.settings.pointing import Pointing
from glintpipe.stages.earlier import all_passes, require_body
from glintpipe.stages.pointing.science.judgement import FEWEST_SAMPLES, PointingVerdict, judge
from glintpipe.stages.pointing.science.offsets import Offset
from glintpipe.stages.pointing.science.reference_fit import MOST_FITTED
from glintpipe.stages.pointing.spec import POINTING, POINTING_OFFSETS, Settings
from glintpipe.stages.result import Result, Row

_POOR_MISFIT_MAG = 0.2  # empirical; it only draws a warning


@dataclass(frozen=True)
class Inputs:
    passes: Mapping[str, list[Pass]]  # by night
    body: Body | None = None


def _why_not_judged(one: Pass, law: Pointing) -> str:
    velocity = one.geometry.velocity_km_s
    has_no_track = velocity is not None and not np.isfinite(velocity).any()
    return why_unusable(one, law, FEWEST_SAMPLES) or ("it takes a light curve along one track" if has_no_track else "")


def _offset_row(offset: Offset, sigma_rad: float) -> Row:
    vector_deg = np.degrees(offset.vector_rad)
    row = components("offset_{}_deg", vector_deg)
    return row | {"offset_deg": np.linalg.norm(vector_deg), "sigma_deg": np.degrees(sigma_rad)}


def _verdict_row(verdict: PointingVerdict) -> Row:
    row = {name: getattr(verdict, name) for name in ("off_law", "misfit_mag", "offset_misfit_mag", "usual_misfit_mag")}
    if verdict.is_unexplained:
        return row | {"verdict": "unexplained"}
    row |= {"verdict": "offset" if verdict.off_law else "on law", "score": verdict.score}
    return row | _offset_row(verdict.offsets[0], verdict.sigma_rad) | {"solutions": len(verdict.offsets)}


def _warn(result: Result, one: Pass, row: Row) -> None:
    subject = f"pass {one.name} of {one.night}"
    if row["verdict"] == "unexplained":
        result.warn(f"{subject}: no fixed offset from the law explains it, as with a tumble, a slew or a cloud")
    elif row["off_law"] and row["solutions"] > 1:
        result.warn(f"{subject}: off the law, by an ambiguous amount: {counted(row['solutions'], 'offset')} fit")
    elif row["off_law"]:
        amount = f"by {plus_minus(row['offset_deg'], row['sigma_deg'])} deg"
        known = row["sigma_deg"] < row["offset_deg"]
        result.warn(f"{subject}: off the law{' ' + amount if known else ', but the data do not say how far'}")


def _offset_rows(verdict: PointingVerdict) -> Iterator[Row]:
    for rank, offset in enumerate(verdict.offsets, 1):
        delta_chi2 = (offset.deviance - verdict.offsets[0].deviance) / verdict.inflation
        yield _offset_row(offset, verdict.own_sigma_rad(offset)) | {"rank": rank, "delta_chi2": delta_chi2}


def analyse(inputs: Inputs, settings: Settings) -> Result:
    body = require_body(inputs.body)
    passes = all_passes(inputs.passes)
    reasons = [_why_not_judged(one, settings.pointing) for one in passes]
    judged = [k for k, reason in enumerate(reasons) if not reason]
    if not judged:
        raise InsufficientData("no pass can be judged: " + max(reasons, key=reasons.count, default="there are none"))
    data = observe([passes[k] for k in judged], settings.sun_mag, law=settings.pointing)
    verdicts = dict(zip(judged, judge(data, body), strict=True))
    result = Result()
    if len(judged) > MOST_FITTED:
        result.warn(
            f"all {len(judged)} passes are judged, but the body is fitted to at most {MOST_FITTED}, evenly spread; "
            "the others correct it only to first order"
        )
    for k, one in enumerate(passes):
        key: Row = {"night": one.night, "pass": one.name}
        row = _verdict_row(verdicts[k]) if k in verdicts else {"verdict": "not judged", "reason": reasons[k]}
        result.add_rows(POINTING, [key | row])
        if k in verdicts:
            _warn(result, one, row)
        if row["verdict"] == "offset":
            result.add_rows(POINTING_OFFSETS, (key | each for each in _offset_rows(verdicts[k])))
    if (usual_mag := np.median([each.usual_misfit_mag for each in verdicts.values()])) > _POOR_MISFIT_MAG:
        result.warn(
            f"the usual pass misses by {usual_mag:.2f} mag, which hides small offsets: check the law and the body"
        )
    result.records["off_law"] = [(passes[k].night, passes[k].name) for k, each in verdicts.items() if each.off_law]
    result.records["pointing_verdicts"] = [(passes[k].night, each) for k, each in verdicts.items()]
    return result
