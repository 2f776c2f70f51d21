"""Fit a rough body to all of an object's passes, and revise their attitudes."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from glintpipe.attitude.problem import Problem
from glintpipe.attitude.solved import Solved
from glintpipe.data.passes import Pass
from glintpipe.errors import InsufficientData
from glintpipe.model.body.model import Body
from glintpipe.model.observations import observe
from glintpipe.settings.body import EXACT, BodySigma
from glintpipe.settings.inversion import Inversion
from glintpipe.stages.body_fit.plots import plot_bodies, plot_misfits
from glintpipe.stages.body_fit.science.consensus import Consensus, Member, fit_body
from glintpipe.stages.body_fit.science.values import body_values, given_model
from glintpipe.stages.body_fit.spec import BODY_FIT, BODY_FIT_PASSES, REVISED
from glintpipe.stages.earlier import load_body
from glintpipe.stages.inversion.groups import hints_of, simultaneous
from glintpipe.stages.inversion.rows import report, rows_of
from glintpipe.stages.job import Job


def _members(job: Job, body: Body, solved: dict[str, dict[str, Solved]]) -> Iterator[Member]:
    settings = job.section(Inversion, "inversion")
    for night, own in solved.items():
        for group in simultaneous([one for one in job.load(list[Pass], "passes", night) if one.name in own]):
            problem = Problem(observe(group, job.config["sun_mag"]), body, settings).loosened(body.sigma or BodySigma())
            # A group's clock is that of its first pass.
            yield Member(group, problem, hints_of(job, group), own[group[0].name])


def _pass_rows(members: list[Member], found: Consensus, body: Body) -> Iterator[dict[str, Any]]:
    for k, (member, result) in enumerate(zip(members, found.attitudes, strict=True)):
        row = {"solved_alone": member.is_solved, "solved": bool(result.families), "used": k in found.joined}
        misfits = {"given_rms_mag": given_model(result, body)[1], "rms_mag": result.closest.rms_mag}
        yield from ({"night": one.night, "pass": one.name} | row | misfits for one in member.passes)


def run(job: Job) -> None:
    body, solved = load_body(job), {night: job.by_pass(Solved, "attitudes", night) for night in job.nights}
    answers = [one for own in solved.values() for one in own.values() if one.quality != "none"]
    if not answers:
        raise InsufficientData("no pass is solved, so there is nothing to learn the body from")
    if body.sigma == EXACT or 2 * sum(one.rough is None for one in answers) >= len(answers):
        job.report("ok", "the body fits as given")
        return
    members = list(_members(job, body, solved))
    found = fit_body(members, job.config["seed"], job.threads, job.log)
    revised: dict[str, dict[str, Solved]] = {night: {} for night in job.nights}
    for member, result in zip(members, found.attitudes, strict=True):
        night, name = member.passes[0].night, " + ".join(one.name for one in member.passes)
        news = "" if member.is_solved else "its night could not solve it, but the body of all nights does"
        report(job, f"pass {name} of {night}", replace(result, reason=result.reason or news))
        revised[night] |= {one.name: result.solved(k) for k, one in enumerate(member.passes)}
    rows = [
        (name, {"night": each.passes[0].night} | row)
        for each in found.attitudes
        for name, row in rows_of(job, each, body)
    ]
    for own, table in REVISED.items():
        job.write_table(table, [row for name, row in rows if name == own])
    values = body_values(found.fit)
    job.write_table(BODY_FIT, map(vars, values))
    job.write_table(BODY_FIT_PASSES, _pass_rows(members, found, body))
    job.save("revised_attitudes", revised)
    job.write_figure("fitted_body", plot_bodies(body, found.fit.body, values))
    job.write_figure("body_misfit", plot_misfits(found.attitudes, body))
