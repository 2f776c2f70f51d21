"""Track each pass of a night, from the config's state or the inversion's."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from glintpipe.attitude.solved import Solved
from glintpipe.data.passes import Pass
from glintpipe.errors import InsufficientData
from glintpipe.model.body.model import Body
from glintpipe.stages.earlier import given_state, glint_times, load_body
from glintpipe.stages.inversion.spec import QUATERNION, RATE
from glintpipe.stages.job import Job
from glintpipe.stages.tracking.plots import plot_tracks
from glintpipe.stages.tracking.science.solve import MOST_SAMPLES, Track, track, widened
from glintpipe.stages.tracking.settings import Tracking
from glintpipe.stages.tracking.spec import TRACK, TRACKING

_HOPELESS_MAG = 0.25
_HOPELESS_VARIANCE_RAD2 = 0.3  # about 30 deg, from which the filter often diverges
_ROUGH_NARROWING = 16
_PROVING_LOCK_SHARE = 0.8  # for a start that the inversion did not stand by


def _from_solved(one: Pass, body: Body, settings: Tracking, solved: Solved, options: dict[str, Any]) -> Track:
    if solved.quality == "none" and (
        solved.rough or solved.rms_mag > _HOPELESS_MAG or np.trace(solved.covariance[:3, :3]) > _HOPELESS_VARIANCE_RAD2
    ):
        raise InsufficientData("the inversion found no attitude, nor came near enough to one to start from")
    # A rough body's covariance is wide already, and its errors are added afterwards.
    covariance = widened(solved.covariance / (_ROUGH_NARROWING if solved.rough else 1), one.time_s[-1])
    result = track(
        one, body, solved.state, covariance, settings, offset_mag=solved.offset_mag, rough=solved.rough, **options
    )
    if solved.quality == "none" and result.locked.mean() < _PROVING_LOCK_SHARE:
        raise InsufficientData("the inversion found no attitude, and the filter cannot hold on from its closest")
    return result


def _from_inversion(
    job: Job, one: Pass, body: Body, settings: Tracking, solved: Solved, options: dict[str, Any]
) -> Track:
    result = None
    if solved.as_given:
        # Torques or a manoeuvre also spoil the inversion's fit, and then the body was not at fault.
        with suppress(InsufficientData):
            attempt = _from_solved(one, body, settings, solved.as_given, options)
            result, solved = (
                (attempt, solved.as_given) if attempt.locked.mean() >= _PROVING_LOCK_SHARE else (None, solved)
            )
    result = result or _from_solved(one, body, settings, solved, options)
    if solved.quality == "none":
        job.warn(f"pass {one.name}: no free motion fits, so the track starts from the closest, and others may fit too")
    if solved.rivals:
        job.warn(f"pass {one.name}: the track follows rank 1, though the inversion allows {solved.rivals} more")
    return result


def _track(job: Job, one: Pass, body: Body, settings: Tracking, solved: Solved | None) -> tuple[str, Track]:
    peaks = glint_times(job, one, one.start_tai_us)
    options: dict[str, Any] = {"glints": [(t, g.duration_max_s) for g, t in peaks], "sun_mag": job.config["sun_mag"]}
    if body.of_revolution and (solved.roll_is_hidden if solved else np.isclose(*body.moments()[:2])):
        raise InsufficientData("a body of revolution shows no roll, so there is no whole attitude to track")
    if found := given_state(settings.states, one, body):
        given, state = found
        if body.is_estimate or one.is_relative:
            from glintpipe.attitude.solve import refine  # noqa: PLC0415 - the search is slow to import

            if (refined := refine(one, body, state, job.config["sun_mag"])).quality == "none":
                raise InsufficientData("no body within `body.sigma` fits the pass near the given state")
            return "config", _from_solved(one, body, settings, refined, options)
        covariance = np.diag(np.repeat([np.radians(given.sigma_deg), given.rate_sigma_rad_s], 3) ** 2)
        return "config", track(one, body, state, covariance, settings, **options)
    if solved is None:
        lack = "the inversion skipped this pass" if job.follows("inversion") else "add `inversion`"
        raise InsufficientData(f"no state to start from: {lack}, or give `tracking.states`")
    return "inversion", _from_inversion(job, one, body, settings, solved, options)


def _report(job: Job, one: Pass, result: Track, settings: Tracking) -> None:
    utc = result.data.utc_at
    for time_s, jump in result.manoeuvres:
        job.warn(f"pass {one.name}: a likely manoeuvre near {utc(time_s)[:19]}: the rate jumps by {jump:.2g} rad/s")
    if losses := result.losses_s():
        spans = ", ".join(f"{utc(first)[11:19]} to {utc(last)[11:19]}" for first, last in losses[:4])
        job.warn(f"pass {one.name}: loss of lock on {1 - result.locked.mean():.0%} of the samples: {spans}")
    if missing := [name for name in settings.torques if name not in result.torques]:
        cause = (
            "the inertia's size is unknown (give three moments, or `solid` or `shell` with `mass_kg`)"
            if one.elements
            else "there are no usable elements"
        )
        job.warn(f"pass {one.name}: tracked without the torques of {', '.join(missing)}, as {cause}")
    if len(one) > MOST_SAMPLES:
        job.warn(f"pass {one.name}: tracked on {MOST_SAMPLES} of its {len(one)} samples")


def _sample_rows(name: str, result: Track) -> Iterator[dict[str, Any]]:
    columns = (*QUATERNION, *RATE, "sigma_deg", "rate_sigma_rad_s")
    errors = result.sigma_deg, np.linalg.norm(result.rate_sigmas_rad_s, axis=1)
    for k, state in enumerate(np.column_stack([result.quaternions, result.rates_rad_s, *errors])):
        row = {
            "pass": name,
            "epoch_utc": result.data.utc_at(result.data.time_s[k]),
            "innovation": result.innovations[k],
        }
        yield row | {"locked": result.locked[k]} | (dict(zip(columns, state, strict=True)) if result.locked[k] else {})


def run(job: Job) -> None:
    body, settings = load_body(job), job.section(Tracking, "tracking")
    solved = job.by_pass(Solved, "attitudes") if job.follows("inversion") else {}
    tracks, rows = {}, []
    for one in job.passes():
        with job.attempt(f"pass {one.name}"):
            one.geometry.directions()
            job.log(f"tracking pass {one.name}")
            origin, result = _track(job, one, body, settings, solved.get(one.name))
            _report(job, one, result, settings)
            tracks[one.name] = result
            rows.append(
                {
                    "pass": one.name,
                    "started_from": origin,
                    "torques": " ".join(result.torques),
                    "rate_noise_rad_s": result.rate_noise_rad_s,
                    "locked_share": result.locked.mean(),
                    "sigma_deg": np.median(result.sigma_deg[result.locked]) if result.locked.any() else None,
                    "rms_mag": result.rms_mag,
                    "glints_constrained": len(result.constrained_s),
                    "manoeuvres_utc": " ".join(result.data.utc_at(time_s)[:19] for time_s, _ in result.manoeuvres),
                }
            )
    job.write_table(TRACK, (row for name, result in tracks.items() for row in _sample_rows(name, result)))
    job.write_table(TRACKING, rows)
    if tracks:
        job.write_figure("track", plot_tracks(tracks))
