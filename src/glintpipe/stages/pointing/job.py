"""Judge an object's passes against its pointing law."""

from typing import Any

import numpy as np

from glintpipe.data.passes import Pass
from glintpipe.data.words import counted
from glintpipe.errors import InsufficientData
from glintpipe.model.observations import observe
from glintpipe.settings.pointing import Pointing
from glintpipe.stages.earlier import load_body
from glintpipe.stages.job import Job
from glintpipe.stages.pointing.plots import plot_pointing
from glintpipe.stages.pointing.science.judgement import FEWEST_SAMPLES, Verdict, judge
from glintpipe.stages.pointing.science.offsets import Offset
from glintpipe.stages.pointing.spec import POINTING, POINTING_OFFSETS

Row = dict[str, Any]
_POOR_MISFIT_MAG = 0.2


def _why_not_judged(one: Pass, law: Pointing) -> str:
    try:
        usable = len(observe([one], law=law))
    except InsufficientData as reason:
        return str(reason)
    velocity = one.geometry.velocity_km_s
    if usable < FEWEST_SAMPLES or (velocity is not None and not np.isfinite(velocity).any()):
        return f"it takes a light curve of {FEWEST_SAMPLES} samples or more, along one track"
    return ""


def _offset_row(offset: Offset, sigma_rad: float) -> Row:
    vector_deg = np.degrees(offset.vector_rad)
    row = {f"offset_{axis}_deg": value for axis, value in zip("xyz", vector_deg, strict=True)}
    return row | {"offset_deg": np.linalg.norm(vector_deg), "sigma_deg": np.degrees(sigma_rad)}


def _verdict_row(verdict: Verdict) -> Row:
    row = {name: getattr(verdict, name) for name in ("off_law", "misfit_mag", "offset_misfit_mag", "usual_misfit_mag")}
    if verdict.is_unexplained:
        return row | {"verdict": "unexplained"}
    row |= {"verdict": "offset" if verdict.off_law else "on law", "score": verdict.score}
    return row | _offset_row(verdict.offsets[0], verdict.sigma_rad) | {"solutions": len(verdict.offsets)}


def _warn(job: Job, one: Pass, row: Row) -> None:
    subject = f"pass {one.name} of {one.night}"
    if row["verdict"] == "unexplained":
        job.warn(f"{subject}: no fixed offset from the law explains it, as with a tumble, a slew or a cloud")
    elif row["off_law"]:
        rivals = f"; {counted(row['solutions'], 'offset')} fit" if row["solutions"] > 1 else ""
        amount = f"by {row['offset_deg']:.1f} ± {row['sigma_deg']:.1f} deg"
        known = row["sigma_deg"] < row["offset_deg"]
        job.warn(f"{subject}: off the law{' ' + amount if known else ', but the data do not say how far'}{rivals}")


def run(job: Job) -> None:
    body, law, passes = load_body(job), job.section(Pointing, "pointing"), job.passes()
    reasons = [_why_not_judged(one, law) for one in passes]
    curves = [k for k, reason in enumerate(reasons) if not reason]
    if not curves:
        raise InsufficientData("no pass can be judged: " + max(reasons, key=reasons.count, default="there are none"))
    data = observe([passes[k] for k in curves], job.config["sun_mag"], law=law)
    verdicts, rows, offsets = dict(zip(curves, judge(data, body), strict=True)), [], []
    for k, one in enumerate(passes):
        row: Row = {"night": one.night, "pass": one.name}
        if (verdict := verdicts.get(k)) is None:
            rows.append(row | {"verdict": "not judged", "reason": reasons[k]})
            continue
        rows.append(row | _verdict_row(verdict))
        _warn(job, one, rows[-1])
        for rank, offset in enumerate(verdict.offsets if rows[-1]["verdict"] == "offset" else (), 1):
            behind = (offset.deviance - verdict.offsets[0].deviance) / verdict.inflation
            offsets.append(
                row | _offset_row(offset, verdict.own_sigma_rad(offset)) | {"rank": rank, "delta_chi2": behind}
            )
    if (usual_mag := np.median([each.usual_misfit_mag for each in verdicts.values()])) > _POOR_MISFIT_MAG:
        job.warn(f"the usual pass misses by {usual_mag:.2f} mag, which hides small offsets: check the law and the body")
    job.write_table(POINTING, rows)
    job.write_table(POINTING_OFFSETS, offsets)
    job.write_figure("pointing", plot_pointing([(passes[k].night, each) for k, each in verdicts.items()]))
