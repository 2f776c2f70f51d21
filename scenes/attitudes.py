"""Set the inversion its problems, and score its answers against the truth."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.stats import chi2

import scenes
from glintpipe.attitude.attitudes import Attitudes, Family, Hints
from glintpipe.attitude.problem import Problem
from glintpipe.data.arrays import angle_between
from glintpipe.data.passes import Pass
from glintpipe.model.motion import State, compose, in_space, inverse, to_rotation_vector
from glintpipe.model.observations import observe
from glintpipe.settings.body import BodySigma
from glintpipe.settings.inversion import Inversion
from glintpipe.stages.body_fit.science.consensus import Member
from glintpipe.stages.glints.science.search import find_glints
from scenes.rough_bodies import Case

NEAR_DEG = 6.0


def glint_hints(one: Pass) -> Hints:
    return Hints(
        glint_times_s=tuple(float(np.interp(g.peak_s, one.time_s, one.object_time_s)) for g in find_glints(one))
    )


def members_of(case: Case, results: list[Attitudes]) -> list[Member]:
    return [
        Member(
            [one],
            Problem(observe([one]), case.given, Inversion()).loosened(BodySigma()),
            replace(result.of_pass(0), hints=glint_hints(one)),
        )
        for one, result in zip(case.passes, results, strict=True)
    ]


@dataclass(frozen=True)
class Score:
    """Of one pass, by the family nearest to the truth among those that are not `separated`."""

    answered: bool = False
    error_deg: float = np.inf  # the mean over the pass
    sigma_deg: float = np.nan
    chi2: float = np.inf  # of the three angles at the epoch

    @property
    def is_held(self) -> bool:
        return self.chi2 < chi2.ppf(0.95, 3)

    @property
    def is_confidently_wrong(self) -> bool:
        return self.answered and self.error_deg > max(NEAR_DEG, 3 * self.sigma_deg)


def _score_of(result: Attitudes, family: Family, truth: State) -> Score:
    one, found = result.passes[0], family.state
    if result.roll_is_hidden:
        axes = [in_space(state.path(one.object_time_s)[0], [0, 0, 1]) for state in (found, truth)]
        error_deg = float(np.degrees(angle_between(*axes)).mean())
        return Score(True, error_deg, family.sigma_deg, 2 * (error_deg / family.sigma_deg) ** 2)
    miss = to_rotation_vector(compose(inverse(found.quaternion), truth.at(found.time_s).quaternion))
    whole = float(miss @ np.linalg.solve(family.covariance[:3, :3], miss))
    return Score(True, scenes.error_deg(found, truth, one), family.sigma_deg, whole)


def score(result: Attitudes | None, truth: State) -> Score:
    allowed = [_score_of(result, each, truth) for each in result.families if not each.is_rejected] if result else []
    return min(allowed, key=lambda each: each.error_deg, default=Score())
