"""A family: one distinct motion that fits a pass, with its errors and its standing among the others."""

from dataclasses import dataclass, replace

import numpy as np

from glintpipe.attitude.polish import TumblingFit, guess_of, is_traced, offsets_of, state_of
from glintpipe.attitude.problem import Problem
from glintpipe.data.arrays import Array
from glintpipe.inference import robust
from glintpipe.inference.ranking import SEPARATED_CHI2, Ranked
from glintpipe.model.body.model import Body
from glintpipe.model.motion import State, angle_apart, euler_coefficients, inertia_ratios

FEWEST_LISTED = 5  # rejected families make up this number, so that a reader sees how far off the next best are
_LINEAR_SHARE = 0.01  # of a sigma, over which a motion changes in proportion


def error_axes(covariance: Array) -> Array:
    """The semi-axes of the one-sigma ellipsoid, in rows."""
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(np.maximum(values, 0))).T


def inertia_ratio_sigmas(moments: Array, block: Array) -> Array:
    """The errors of Iy/Ix and Iz/Ix, from the covariance of Euler's coefficients; zero where they were not fitted."""
    k = euler_coefficients(moments)
    if not block.any():
        return np.zeros(2)
    # With a hidden roll Ix = Iy, so the second coefficient is minus the first.
    moves = np.eye(2) if block[1, 1] else np.array([[1, -1], [0, 0]])
    changes = np.array([inertia_ratios(k + 1e-6 * move)[1:] - inertia_ratios(k)[1:] for move in moves])
    jacobian = np.round(changes.T / 1e-6, 6)
    return np.sqrt(np.diag(jacobian @ block @ jacobian.T))


@dataclass(frozen=True)
class Family:
    state: State
    covariance: Array  # (8, 8): a turn in body axes, the body rate, the inertia coefficients; 0 where not fitted
    offsets_mag: dict[int, tuple[float, float]]  # value and sigma for each pass, if fitted
    model: Array  # brightness at each sample
    cost: float  # the robust chi-square, in the errors stated or assumed
    rms_mag: float
    delta_chi2: float  # from rank 1, in units of rank 1's own scatter
    relation: str  # to the best-ranked family that it is related to, or ""
    related_rank: int | None
    traced: bool
    body: Body | None = None  # as fitted with this motion, if it is rough

    @property
    def separated(self) -> bool:
        """Whether the data tell this family from rank 1."""
        return self.delta_chi2 > SEPARATED_CHI2

    @property
    def sigma_deg(self) -> float:
        """The root mean square of the whole attitude error at the epoch."""
        return float(np.degrees(np.sqrt(np.trace(self.covariance[:3, :3]))))

    @property
    def inertia_ratio_sigmas(self) -> Array:
        return inertia_ratio_sigmas(self.state.inertia, self.covariance[6:, 6:])

    @property
    def rate_sigma_rad_s(self) -> float:
        return float(np.sqrt(np.trace(self.covariance[3:6, 3:6])))

    def sigmas_rad(self, times_s: Array) -> Array:
        """The whole attitude error at other times."""
        path = self.state.path(times_s)[0]
        k = euler_coefficients(self.state.inertia)
        steps = _LINEAR_SHARE * error_axes(self.covariance)
        others = (replace(self.state.perturbed(step), inertia=inertia_ratios(k + step[6:])) for step in steps)
        return np.linalg.norm([angle_apart(other.path(times_s)[0], path) for other in others], axis=0) / _LINEAR_SHARE


def _covariance(problem: Problem, fit: TumblingFit) -> Array:
    """The covariance in `Family`'s order. The fit has the inertia first, and no turn about a hidden axis."""
    places = [6, 7][: fit.shared] + [k for k in range(6) if k != 2 or not problem.roll_is_hidden]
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


def family_of(
    problem: Problem, ranked: Ranked[TumblingFit], relation: str = "", related_rank: int | None = None
) -> Family:
    fit = ranked.solution
    return Family(
        state=state_of(fit),
        covariance=_covariance(problem, fit),
        offsets_mag=_offsets(fit),
        model=fit.model,
        cost=robust.loss(fit.solution.residuals),
        rms_mag=fit.rms_mag,
        delta_chi2=ranked.delta_chi2,
        relation=relation,
        related_rank=related_rank,
        traced=is_traced(fit),
        body=guess_of(fit).body,
    )
