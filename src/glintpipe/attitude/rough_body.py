"""The attitudes of a body that is only roughly known: whether they may be reported, and as which families."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from glintpipe.attitude import relabelling
from glintpipe.attitude.attitudes import Attitudes, Family
from glintpipe.attitude.evidence import RankedFits
from glintpipe.attitude.families import Verdict, attitudes_of, family_of
from glintpipe.attitude.polish import TumblingFit, misfit_ratio, polish, state_of
from glintpipe.attitude.problem import Guess, Problem
from glintpipe.attitude.relabelling import Relabelling
from glintpipe.data.passes import Pass
from glintpipe.data.photometry import MAG_PER_LOG
from glintpipe.inference import robust
from glintpipe.inference.ranking import REJECTION_CHI2, Ranked
from glintpipe.model.body.model import Adjustments, Body
from glintpipe.model.motion import State
from glintpipe.model.observations import observe
from glintpipe.settings.body import BodySigma
from glintpipe.settings.inversion import Inversion
from glintpipe.settings.sun import SunMag

# The limits of a refusal are empirical. benchmarks/rough.py counts the wrong answers that get through them.
_MOST_TOLERANCES = 3.0  # the misfit, in units of `tolerance_mag`
_MOST_PRIOR_CHI2 = 1.5  # for each unknown of the body
_USUAL_PRIOR_CHI2 = 0.33  # the data leave most of those unknowns where they were, so a right body stays below this
_LEAST_SIGNAL_TO_MISFIT = 4.0  # the scatter about a level curve, over that about the fit
_MOST_MOTIONS = 5  # where more fit alike, the search has likely missed others
_MOST_MOTIONS_OF_CHANGED_BODY = 3  # a body that must change much may be the wrong one, and then none of them is right

_TILT_RAD = 0.1  # empirical, for each unit of `sigma.size`: how a face may lean, which shows in no residual


def fits_roughly(problem: Problem, fit: TumblingFit) -> bool:
    """Whether the fit is near the data, with a body within its errors, and far nearer than a level curve."""
    data = problem.data
    about_level = robust.scatter(data.residuals(np.full(len(data), np.median(data.measured))))
    return (
        misfit_ratio(problem, fit, _MOST_TOLERANCES * problem.settings.tolerance_mag / MAG_PER_LOG) < 1
        and fit.prior_chi2 < _MOST_PRIOR_CHI2 * fit.of_body.sum() + REJECTION_CHI2
        and about_level > _LEAST_SIGNAL_TO_MISFIT * robust.scatter(fit.solution.residuals)
    )


def motions_allowed(ranked: RankedFits) -> int:
    return sum(not each.is_rejected for each in ranked)


def _verdict(problem: Problem, ranked: RankedFits) -> Verdict:
    fit = ranked[0].solution
    if not fits_roughly(problem, fit):
        misfit = f"the best misfit is {fit.rms_mag:.3f} mag, even with the body fitted within `body.sigma`"
        causes = "the shape may be wrong, or the motion too fast or not free (see `effort`, `tolerance_mag`)"
        return "none", f"no attitude fits: {misfit}; {causes}"
    changed_much = fit.prior_chi2 > _USUAL_PRIOR_CHI2 * fit.of_body.sum()
    if motions_allowed(ranked) > (_MOST_MOTIONS_OF_CHANGED_BODY if changed_much else _MOST_MOTIONS):
        return "none", "too many different motions fit a body so roughly known; a longer pass, or more passes, may tell"
    return "approximate", ""


def _relabelled(problem: Problem, motion: Ranked[TumblingFit], copies: list[Relabelling]) -> list[Family]:
    """One motion in each of its labellings, best first, with the model's own error in the covariance."""
    family = family_of(motion)
    fitted = replace(motion.solution.body, inertia=family.state.inertia)
    fitted_angles = (np.arange(8) < 3) & (np.diag(family.covariance) > 0)
    covariance = family.covariance + np.diag(fitted_angles) * (_TILT_RAD * problem.sigma.size) ** 2
    bodies = [copy.body(fitted) for copy in copies]
    stated = np.array([relabelling.stated_chi2(problem, body) for body in bodies])
    families = [
        replace(
            family,
            state=copy.state(family.state),
            covariance=copy.covariance(covariance, family.state.inertia),
            adjustments=Adjustments.of(body),
            delta_chi2=motion.delta_chi2 + relabelling.STATED_WEIGHT * more,
        )
        for copy, body, more in zip(copies, bodies, stated - stated.min(), strict=True)
    ]
    return sorted(families, key=lambda family: family.delta_chi2)


def rough_attitudes(
    passes: Sequence[Pass], problem: Problem, ranked: RankedFits, copies: list[Relabelling]
) -> Attitudes:
    motions = [_relabelled(problem, each, copies) for each in ranked]
    result = attitudes_of(passes, problem, motions, np.eye(3)[None], _verdict(problem, ranked))
    return replace(result, others=[state_of(each.solution) for each in ranked[1:]])


def refine(one: Pass, body: Body, start: State, sun_mag: SunMag = None) -> Attitudes:
    """Fit a rough body and its zero point to one pass, from a state that is known nearly."""
    problem = Problem(observe([one], sun_mag), body, Inversion(fit_offset=one.is_relative))
    problem = problem.loosened(body.sigma if body.sigma and body.is_estimate else BodySigma())
    ranked = [Ranked(polish(problem, Guess(start, 1.0)), 0.0)]
    return rough_attitudes([one], problem, ranked, relabelling.relabellings(problem)[:1])
