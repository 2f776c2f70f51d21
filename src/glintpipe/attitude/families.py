"""From the search's best guesses to distinct, ranked and named solutions."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from glintpipe.attitude import polish, relatives
from glintpipe.attitude.polish import Fit, guess_of, is_traced, offsets_of, state_of
from glintpipe.attitude.problem import Guess, Problem
from glintpipe.data.arrays import Array
from glintpipe.data.photometry import MAG_PER_LOG
from glintpipe.inference import robust
from glintpipe.model.body.model import Body
from glintpipe.model.motion import State, angle_apart, euler_coefficients, inertia_ratios

SEPARATED_CHI2 = 16.0  # four sigma
_SMALL = 0.01  # of a sigma, over which a motion changes in proportion
FEWEST_LISTED = 5
_MOST_POLISHED = 10
_NOISE_EXCESS = 1.05  # stated errors are seldom right to better than this
_CHANCE_EXCESS = 2.5  # over the root of the samples: 3.5 standard errors of a scatter
_TOLERATED_EXCESS = 1.1  # the scatter's own error, on top of `tolerance_mag`
_FEWEST_POLISHED = 3  # the search's order of its leaders is rough
_TRIAL_STEPS, _HOPEFUL_MISFIT_RATIO = 5, 3  # one of those that still fits so much worse than the best is left there
_CLOSE_SCORE_RATIO = 4  # a polish seldom gains more on the best
_SCORE_ROUNDING = 1e-4  # what float32 leaves of a perfect fit
_RETRACED_CHI2 = 10 * SEPARATED_CHI2  # the fast model's own error may put a true family this far behind


def inertia_ratio_sigmas(moments: Array, block: Array) -> Array:
    """Of Iy/Ix and Iz/Ix, from the covariance of Euler's coefficients; zero where they were not fitted."""
    k = euler_coefficients(moments)
    if not block.any():
        return np.zeros(2)
    # With a hidden roll Ix = Iy, so the second coefficient is minus the first.
    moves = np.eye(2) if block[1, 1] else np.array([[1, -1], [0, 0]])
    slopes = np.array([inertia_ratios(k + 1e-6 * move)[1:] - inertia_ratios(k)[1:] for move in moves]).T / 1e-6
    return np.sqrt(np.diag(np.round(slopes, 6) @ block @ np.round(slopes, 6).T))


@dataclass(frozen=True)
class Family:
    state: State
    covariance: Array  # (8, 8): a turn in body axes, the body rate, the inertia coefficients; 0 where not fitted
    offsets_mag: dict[int, tuple[float, float]]  # value and sigma for each pass, if fitted
    model: Array  # brightness at each sample
    cost: float  # the robust chi-squared, in the errors stated or assumed
    rms_mag: float
    delta_chi2: float  # behind rank 1, in units of rank 1's own scatter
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
        values, vectors = np.linalg.eigh(self.covariance)
        path, k = self.state.path(times_s)[0], euler_coefficients(self.state.inertia)
        nudges = _SMALL * (vectors * np.sqrt(np.maximum(values, 0))).T
        others = (replace(self.state.nudged(nudge), inertia=inertia_ratios(k + nudge[6:])) for nudge in nudges)
        return np.linalg.norm([angle_apart(other.path(times_s)[0], path) for other in others], axis=0) / _SMALL


def excess(problem: Problem, fit: Fit, allowance: float) -> float:
    """The misfit over what the noise and a relative `allowance` for the model explain."""
    data = problem.data
    expected = np.hypot(data.relative_error if data.errors_known else 0.0, allowance) + 1e-12
    return robust.scatter(fit.solution.residuals * data.relative_error / expected, len(fit.solution.x))


def reaches_noise(problem: Problem, fit: Fit) -> bool:
    """Whether no other attitude could fit much better."""
    body = problem.body
    shadows = 1.5 * polish.TRACER_ERROR if is_traced(fit) else max(3 * body.model_error, body.model_error_99 / 2)
    return excess(problem, fit, max(shadows, 1e-4)) < _NOISE_EXCESS + _CHANCE_EXCESS / np.sqrt(len(problem.data))


def is_tolerable(problem: Problem, fit: Fit) -> bool:
    allowance = problem.settings.tolerance_mag / MAG_PER_LOG
    return reaches_noise(problem, fit) or excess(problem, fit, allowance) < _TOLERATED_EXCESS


def _ranked(problem: Problem, fits: Sequence[Fit]) -> list[tuple[Fit, float]]:
    """Distinct fits with their chi-squared behind the best."""
    best = min(fits, key=lambda fit: robust.scatter(fit.solution.residuals)).solution
    # Without stated errors, the best fit's scatter is the only unit there is.
    scale = best.scale if problem.data.errors_known else max(best.scale, 1e-3)
    repeats = robust.variance_inflation(best.residuals, scale)
    costs = np.round([robust.loss(fit.solution.residuals, scale) / repeats for fit in fits], 6)
    order = np.argsort(costs, kind="stable")
    distinct = order[list(relatives.firsts(problem, [state_of(fits[k]) for k in order]))]
    return [(fits[k], float(costs[k] - costs.min())) for k in distinct]


def _covariance(problem: Problem, fit: Fit) -> Array:
    """In `Family`'s order. The fit has the inertia first, and no turn about a hidden axis."""
    places = [6, 7][: fit.shared] + [k for k in range(6) if k != 2 or not problem.roll_is_hidden]
    full = np.zeros((8, 8))
    full[np.ix_(places, places)] = fit.covariance()[: len(places), : len(places)]
    return full


def _offsets(fit: Fit) -> dict[int, tuple[float, float]]:
    """Each pass's mean over its filters."""
    if (groups := fit.setup.groups) is None:
        return {}
    values, offsets = offsets_of(fit), {}
    covariance = fit.covariance()[-len(values) :, -len(values) :]
    for source in np.unique(fit.data.source):
        own = np.unique(groups[fit.data.source == source]) - 1
        offsets[int(source)] = float(values[own].mean()), float(np.sqrt(covariance[np.ix_(own, own)].mean()))
    return offsets


def family_of(problem: Problem, fit: Fit, behind: float, relation: str = "", related_rank: int | None = None) -> Family:
    return Family(
        state=state_of(fit),
        covariance=_covariance(problem, fit),
        offsets_mag=_offsets(fit),
        model=fit.model,
        cost=robust.loss(fit.solution.residuals),
        rms_mag=fit.rms_mag,
        delta_chi2=behind,
        relation=relation,
        related_rank=related_rank,
        traced=is_traced(fit),
        body=guess_of(fit).body,
    )


def _with_relatives(problem: Problem, fits: list[Fit], symmetries: Array, pool: Executor) -> list[Fit]:
    """Add the twins and symmetric copies of every solution that the data allow."""
    ranked = _ranked(problem, fits)
    known = [guess_of(fit) for fit, _ in ranked]
    images = [
        Guess(image, guess.gain)
        for guess in known[: min(sum(behind <= SEPARATED_CHI2 for _, behind in ranked), 4)]
        for _, image in relatives.named_relatives(problem, guess.state, symmetries)
    ]
    distinct = relatives.firsts(problem, [guess.state for guess in known + images])
    starts = [images[k - len(known)] for k in distinct if k >= len(known)]
    return fits + list(pool.map(lambda guess: polish.polish(problem, guess), starts))


def settle(problem: Problem, guesses: list[Guess], pool: Executor) -> tuple[list[Family], Fit]:
    """Every family that the data allow, the twin, and a few runners-up; and the best fit itself."""
    worst = _CLOSE_SCORE_RATIO * guesses[0].score + _SCORE_ROUNDING
    close = max(sum(guess.score < worst for guess in guesses[:_MOST_POLISHED]), 1)
    symmetries, coarse = relatives.body_symmetries(problem), problem.coarse
    steps = [polish.MOST_STEPS] * close + [_TRIAL_STEPS] * (_FEWEST_POLISHED - close)
    fits = list(pool.map(partial(polish.polish, coarse), guesses, steps))
    hopeless_mag = _HOPEFUL_MISFIT_RATIO * min(fit.rms_mag for fit in fits)
    fits[close:] = [fit if fit.rms_mag > hopeless_mag else polish.polish(coarse, guess_of(fit)) for fit in fits[close:]]
    ranked = _ranked(problem, _with_relatives(coarse, fits, symmetries, pool))
    near = [fit for k, (fit, behind) in enumerate(ranked) if k < FEWEST_LISTED or behind < _RETRACED_CHI2]
    if coarse is not problem and is_tolerable(coarse, ranked[0][0]):
        ranked = _ranked(problem, list(pool.map(lambda fit: polish.polish(problem, guess_of(fit)), near)))
    elif problem.data.needs_tracing(problem.body) and is_tolerable(problem, ranked[0][0]):
        close_fits = sum(behind < _RETRACED_CHI2 for _, behind in ranked)
        ranked = _ranked(problem, [*map(polish.retrace, near[:close_fits]), *near[close_fits:]])

    families: list[Family] = []
    kin = relatives.relations(problem, [state_of(fit) for fit, _ in ranked], symmetries)
    for index, (fit, behind) in enumerate(ranked):
        # Only the twin is listed out of turn, and it refers to rank 1, so ranks and indices agree.
        if behind > SEPARATED_CHI2 and index >= FEWEST_LISTED and kin.get(index) != ("bisector twin", 0):
            continue
        relation, parent = kin.get(index, ("", None))
        families.append(family_of(problem, fit, behind, relation, None if parent is None else parent + 1))
    return families, ranked[0][0]
