"""Whether a solution may be reported, and as which families."""

from dataclasses import replace

import numpy as np

from glintpipe.attitude import families, relabelling, relatives
from glintpipe.attitude.contest import Entry
from glintpipe.attitude.families import FEWEST_LISTED, SEPARATED_CHI2, Family
from glintpipe.attitude.polish import Fit, state_of
from glintpipe.attitude.problem import Problem
from glintpipe.attitude.relabelling import Relabelling
from glintpipe.attitude.solved import Quality
from glintpipe.data.photometry import MAG_PER_LOG
from glintpipe.inference import robust
from glintpipe.inference.fitting.rough import OVERCONFIDENCE

_VAGUEST_DEG = 30.0
_VAGUEST_ROUGH_DEG = 15.0  # beyond this the fit of a rough body wanders further than its sigma says
_MOST_MOTIONS = 5  # where more fit alike, the search has likely missed others
_MOST_STRAINED_MOTIONS = 3  # a body that must change much to fit may be the wrong one, and then none of them is right
_TILT_RAD = 0.1  # for each unit of `sigma.size`: how a face may lean, which shows in no residual
_ROUGH_TOLERANCES = 3.0
_MOST_STRAIN = 1.5  # the priors' chi-squared, for each unknown of the body
_EASY_STRAIN = 0.33  # the data leave most of those unknowns where they were, so a right body stays below this
_LEAST_EXPLAINED = 4.0  # the curve's spread over the misfit


def as_given(problem: Problem, leader: Family, fit: Fit) -> tuple[Quality, str]:
    misfit = f"the best misfit is {leader.rms_mag:.3f} mag"
    if not families.is_tolerable(problem, fit):
        keys = "see `body.sigma`, `fit_offset`, `effort`, `tolerance_mag`"
        return "none", f"no attitude fits: {misfit}; the shape, materials, inertia or calibration may be wrong ({keys})"
    if leader.sigma_deg > _VAGUEST_DEG:
        return "none", f"the data leave the attitude free by over {_VAGUEST_DEG:.0f} deg"
    if not families.reaches_noise(problem, fit):
        doubt = "the attitude may be wrong by more than its sigma"
        return "approximate", f"{misfit}, more than the known errors explain: {doubt}"
    return "good", ""


def fits_roughly(problem: Problem, fit: Fit) -> bool:
    """Near the data, with a body within its errors, and far nearer than a level curve."""
    data, allowance = problem.data, _ROUGH_TOLERANCES * problem.settings.tolerance_mag / MAG_PER_LOG
    spread = robust.scatter(data.residuals(np.full(len(data), np.median(data.measured))))
    return (
        families.excess(problem, fit, allowance) < 1
        and fit.prior_chi2 < _MOST_STRAIN * fit.of_body.sum() + SEPARATED_CHI2
        and spread > _LEAST_EXPLAINED * robust.scatter(fit.solution.residuals)
    )


def motions_allowed(entries: list[Entry]) -> int:
    return sum(entry.behind <= SEPARATED_CHI2 for entry in entries)


def as_rough(problem: Problem, entries: list[Entry], leader: Family) -> tuple[Quality, str]:
    if not fits_roughly(problem, entries[0].fit):
        misfit = f"the best misfit is {leader.rms_mag:.3f} mag, even with the body fitted within `body.sigma`"
        causes = "the shape may be wrong, or the motion too fast or not free (see `effort`, `tolerance_mag`)"
        return "none", f"no attitude fits: {misfit}; {causes}"
    strained = entries[0].fit.prior_chi2 > _EASY_STRAIN * entries[0].fit.of_body.sum()
    if motions_allowed(entries) > (_MOST_STRAINED_MOTIONS if strained else _MOST_MOTIONS):
        return "none", "too many different motions fit a body so roughly known; a longer pass, or more passes, may tell"
    if leader.sigma_deg > _VAGUEST_ROUGH_DEG:
        return "none", f"a body so roughly known leaves the attitude free by over {_VAGUEST_ROUGH_DEG:.0f} deg"
    return "approximate", ""


def _copies_of(problem: Problem, entry: Entry, copies: list[Relabelling]) -> list[Family]:
    family = families.family_of(problem, entry.fit, entry.behind)
    assert family.body is not None
    lean = np.diag((np.arange(8) < 3) & (np.diag(family.covariance) > 0)) * (_TILT_RAD * problem.sigma.size) ** 2
    covariance, bodies = OVERCONFIDENCE * family.covariance + lean, [copy.body(family.body) for copy in copies]
    stated = np.array([relabelling.stated_chi2(problem, body) for body in bodies])
    return [
        replace(
            family,
            state=copy.state(family.state),
            covariance=copy.covariance(covariance, family.state.inertia),
            body=body,
            delta_chi2=entry.behind + relabelling.STATED_WEIGHT * more,
        )
        for copy, body, more in zip(copies, bodies, stated - stated.min(), strict=True)
    ]


def rough_families(problem: Problem, entries: list[Entry], copies: list[Relabelling]) -> list[Family]:
    """Each motion that the data allow in each of its labellings, and a few runners-up."""
    listed = [entry for k, entry in enumerate(entries) if entry.behind <= SEPARATED_CHI2 or k < FEWEST_LISTED]
    found = [
        (family, motion)
        for motion, entry in enumerate(listed)
        for family in sorted(_copies_of(problem, entry, copies), key=lambda family: family.delta_chi2)[
            : None if entry.behind <= SEPARATED_CHI2 else 1
        ]
    ]
    found.sort(key=lambda pair: pair[0].delta_chi2)
    motions = [motion for _, motion in found]
    kin = relatives.relations(problem, [state_of(entry.fit) for entry in listed], np.eye(3)[None])
    named = []
    for index, (family, motion) in enumerate(found):
        relation, parent = ("repainted copy", motion) if motions.index(motion) < index else kin.get(motion, ("", None))
        named.append(
            replace(family, relation=relation, related_rank=None if parent is None else motions.index(parent) + 1)
        )
    return named
