"""From ranked fits to the families that are reported."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from glintpipe.attitude import symmetry
from glintpipe.attitude.attitudes import Attitudes, Family, Quality
from glintpipe.attitude.polish import TumblingFit, is_traced, offsets_of, state_of
from glintpipe.attitude.problem import Problem
from glintpipe.data.arrays import Array
from glintpipe.data.passes import Pass, direction_sigma_rad
from glintpipe.inference import robust
from glintpipe.inference.ranking import Ranked
from glintpipe.model.body.model import Adjustments

FEWEST_LISTED = 5  # rejected families make up this number, so that a reader sees how far off the next best are
# A convention: an attitude that is known no better is not reported. Half of it holds for a rough body, whose fit then
# wanders further than its sigma says.
_MOST_SIGMA_DEG = 30.0

Verdict = tuple[Quality, str]  # with its reason


def _covariance(fit: TumblingFit) -> Array:
    """The covariance in `Family`'s order. The fit has the inertia first, and no turn about a hidden axis."""
    places = [6, 7][: fit.shared] + [k for k in range(6) if k != 2 or not fit.motion.roll_is_hidden]
    full = np.zeros((8, 8))
    full[np.ix_(places, places)] = fit.covariance()[: len(places), : len(places)]
    return full


def _offsets(fit: TumblingFit) -> dict[int, tuple[float, float]]:
    """Each pass's mean over its filters."""
    if (groups := fit.setup.groups) is None:
        return {}
    values = offsets_of(fit)
    covariance = fit.covariance()[-len(values) :, -len(values) :]
    offsets = {}
    for source in np.unique(fit.data.source):
        own = np.unique(groups[fit.data.source == source]) - 1
        offsets[int(source)] = float(values[own].mean()), float(np.sqrt(covariance[np.ix_(own, own)].mean()))
    return offsets


def family_of(ranked: Ranked[TumblingFit]) -> Family:
    fit = ranked.solution
    return Family(
        state=state_of(fit),
        covariance=_covariance(fit),
        offsets_mag=_offsets(fit),
        model=fit.model,
        cost=robust.loss(fit.solution.residuals),
        rms_mag=fit.rms_mag,
        delta_chi2=ranked.delta_chi2,
        traced=is_traced(fit),
        adjustments=Adjustments.of(fit.body) if fit.setup.given else None,
    )


def _listed(problem: Problem, motions: list[list[Family]], symmetries: Array) -> list[Family]:
    """Every family that the data allow, the twin of the best, and a few runners-up, with their relations."""
    relations = symmetry.relations(problem, [labellings[0].state for labellings in motions], symmetries)
    found = [
        (family, motion)
        for motion, (best, *copies) in enumerate(motions)
        if not best.is_rejected or motion < FEWEST_LISTED or relations.get(motion) == ("bisector twin", 0)
        for family in ([best] if best.is_rejected else [best, *copies])
    ]
    found.sort(key=lambda pair: pair[0].delta_chi2)
    order = [motion for _, motion in found]
    named = []
    for index, (family, motion) in enumerate(found):
        relation, parent = ("repainted copy", motion) if motion in order[:index] else relations.get(motion, ("", None))
        related_rank = None if parent is None else order.index(parent) + 1
        named.append(replace(family, relation=relation, related_rank=related_rank))
    return named


def attitudes_of(
    passes: Sequence[Pass], problem: Problem, motions: list[list[Family]], symmetries: Array, verdict: Verdict
) -> Attitudes:
    """`motions` are best first. Each has a family for each labelling of a rough body's sides, the likeliest first."""
    # The error of the directions to the Sun and the observer turns the whole attitude.
    of_directions = np.diag(np.arange(8) < 3) * direction_sigma_rad(passes) ** 2 / 3
    ranked = [replace(one, covariance=one.covariance + of_directions) for one in _listed(problem, motions, symmetries)]
    most_deg = _MOST_SIGMA_DEG / (2 if problem.is_rough else 1)
    if verdict[0] != "none" and motions[0][0].sigma_deg > most_deg:
        verdict = "none", f"the data leave the attitude free by over {most_deg:.0f} deg"
    found = Attitudes(list(passes), problem.data, ranked, *verdict, problem.roll_is_hidden, problem.sigma)
    return replace(found, is_cloudy=problem.is_cloudy)
