"""The inversion's answer. Later stages read it, so it imports nothing of the search."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.passes import Pass
from glintpipe.data.timescales import SECOND_US
from glintpipe.inference.ranking import REJECTION_CHI2
from glintpipe.model.body.model import Adjustments, Body
from glintpipe.model.motion import State, angle_apart, euler_coefficients, inertia_ratios
from glintpipe.model.observations import Observations
from glintpipe.settings.body import EXACT, BodySigma

Quality = Literal["good", "approximate", "none"]
_LINEAR_SHARE = 0.01  # of a sigma, over which a motion changes in proportion


@dataclass(frozen=True)
class Hints:
    """What the other stages found. They aim the search, and exclude nothing."""

    period_s: float | None = None
    rate_bounds_rad_s: tuple[float, float] | None = None
    glint_times_s: tuple[float, ...] = ()
    tumble_periods_s: tuple[float, ...] = ()  # two, or none
    tumble_sigmas_s: tuple[float, ...] = ()


@dataclass(frozen=True)
class Family:
    """One distinct motion that fits a pass, with its errors and its standing among the others."""

    state: State
    covariance: Array  # (8, 8): a turn in body axes, the body rate, the inertia coefficients; 0 where not fitted
    offsets_mag: dict[int, tuple[float, float]]  # value and sigma for each pass, if fitted
    model: Array  # brightness at each sample
    cost: float  # the robust chi-square, in the errors stated or assumed
    rms_mag: float
    delta_chi2: float  # from rank 1, in units of rank 1's own scatter
    traced: bool
    adjustments: Adjustments | None  # of a rough body, as it was fitted with this motion
    relation: str = ""  # to the best-ranked family that it is related to
    related_rank: int | None = None

    def __repr__(self) -> str:
        fit = f"sigma {self.sigma_deg:.2g} deg, misfit {self.rms_mag:.2g} mag{', rejected' * bool(self.is_rejected)}"
        return f"<family: {self.state.speed_rad_s:.4g} rad/s, {fit}>"

    @property
    def is_rejected(self) -> bool:
        """Whether the data reject this family in favour of rank 1."""
        return self.delta_chi2 > REJECTION_CHI2

    separated = is_rejected  # its released name

    @property
    def sigma_deg(self) -> float:
        """The root mean square of the whole attitude error at the epoch."""
        return float(np.degrees(np.sqrt(np.trace(self.covariance[:3, :3]))))

    @property
    def rate_sigma_rad_s(self) -> float:
        return float(np.sqrt(np.trace(self.covariance[3:6, 3:6])))

    def body(self, given: Body) -> Body:
        return self.adjustments.applied_to(given) if self.adjustments else given

    def sigma_of(self, quantity: Callable[[State], Array]) -> Array:
        """The standard error of any function of the motion, from a small step along each axis of the covariance."""
        variances, axes = np.linalg.eigh(self.covariance)
        steps = _LINEAR_SHARE * (axes * np.sqrt(np.maximum(variances, 0))).T
        if not self.covariance[7, 7]:
            steps[:, 7] = -steps[:, 6]  # with a hidden roll Ix = Iy, so the second coefficient is minus the first
        k = euler_coefficients(self.state.inertia)
        nearby = (replace(self.state.perturbed(step), inertia=inertia_ratios(k + step[6:])) for step in steps)
        return np.linalg.norm([quantity(each) for each in nearby] - quantity(self.state), axis=0) / _LINEAR_SHARE

    @property
    def inertia_ratio_sigmas(self) -> Array:
        """The errors of Iy/Ix and Iz/Ix; zero where they were not fitted."""
        return self.sigma_of(lambda state: state.inertia[1:] / state.inertia[0]).round(10)

    def sigmas_rad(self, times_s: Array) -> Array:
        """The whole attitude error at other times."""
        path = self.state.path(times_s)[0]
        return self.sigma_of(lambda state: angle_apart(state.path(times_s)[0], path))


@dataclass(frozen=True)
class Attitudes:
    """The families of one pass, or of several seen at once."""

    passes: list[Pass]
    data: Observations
    ranked: list[Family]  # best first, whether they fit or not
    quality: Quality
    reason: str  # why the quality is not good, unless that is the config's own `body.sigma`
    roll_is_hidden: bool  # then only the z axis and the momentum mean anything
    sigma: BodySigma = EXACT  # within which the body was fitted
    as_given: "Attitudes | None" = None  # the result with the body as given, if both were tried
    others: list[State] = field(default_factory=list)  # motions that a better known body might prefer
    hints: Hints = field(default_factory=Hints)  # kept for a later search with a better known body
    is_cloudy: bool = False  # the fit allowed for cloud
    is_mistaken: bool = False  # the pass was read wrongly, as `reason` says, so no later fit may use it

    def __repr__(self) -> str:
        allowed = sum(not family.is_rejected for family in self.families)
        return f"<attitudes: quality {self.quality}, {allowed} of {len(self.families)} families allowed>"

    @property
    def families(self) -> list[Family]:
        return [] if self.quality == "none" else self.ranked

    @property
    def closest(self) -> Family:
        """Rank 1. Where nothing fits, it shows how near the search came."""
        return self.ranked[0]

    @property
    def rivals(self) -> list[Family]:
        """The other families that the data allow."""
        return [family for family in self.families[1:] if not family.is_rejected]

    @property
    def is_rough(self) -> bool:
        return self.sigma != EXACT

    def of_pass(self, index: int) -> "Attitudes":
        """The answer for one of `passes`, on that pass's clock. It leaves out the pass itself, which is large."""
        start_tai_us = self.passes[index].start_tai_us
        start_s = (start_tai_us - self.data.epoch_tai_us) / SECOND_US
        rows = self.data.rows_of(index)

        def retimed(state: State) -> State:
            return replace(state, time_s=state.time_s - start_s)

        def own(family: Family) -> Family:
            offsets_mag = {0: family.offsets_mag[index]} if index in family.offsets_mag else {}
            return replace(family, state=retimed(family.state), model=family.model[rows], offsets_mag=offsets_mag)

        return replace(
            self,
            passes=[],
            data=replace(self.data.take(rows), epoch_tai_us=start_tai_us, time_s=self.data.time_s[rows] - start_s),
            ranked=list(map(own, self.ranked)),
            as_given=self.as_given and self.as_given.of_pass(index),
            others=list(map(retimed, self.others)),
        )

    @property
    def offset_mag(self) -> float:
        """The first pass's fitted zero point, by rank 1."""
        return self.closest.offsets_mag.get(0, (0.0,))[0]
