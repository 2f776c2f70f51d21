"""Rank motions by their Bayesian evidence, where the body is rough and each motion gets a fitted body of its own."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from itertools import islice

import numpy as np

from glintpipe.attitude import relabelling, symmetry
from glintpipe.attitude.polish import TumblingFit, guess_of, polish, state_of
from glintpipe.attitude.problem import Guess, Problem
from glintpipe.attitude.relabelling import Relabelling
from glintpipe.inference import robust
from glintpipe.inference.ranking import Ranked, rank
from glintpipe.model.motion import State

# These trade time against the chance of dropping the true motion. All are empirical.
_QUICK_SAMPLES, _QUICK_ITERATIONS = 180, 6
_FULL_ITERATIONS = 25
_FEWEST_FULL_FITS, _MOST_FULL_FITS = 4, 12
_SHORTLIST_CHI2 = 24.0  # a quick fit with a larger delta chi-square is not worth a full one
_SAME_RAD = np.radians(6.0)  # a rough body's minima are this broad

RankedFits = list[Ranked[TumblingFit]]


def deviance(problem: Problem, fit: TumblingFit, best: robust.Solution) -> float:
    """-2 log of the evidence, by Laplace's approximation. A motion that needs its body tuned finely pays for that."""
    chi2 = robust.loss(fit.solution.residuals, best.scale) / best.variance_inflation
    prior_chi2 = fit.prior_chi2
    if not problem.other_passes:
        stated_chi2 = relabelling.stated_chi2(problem, guess_of(fit).body or problem.body)
        prior_chi2 = fit.clutter_and_haze_chi2 + relabelling.STATED_WEIGHT * stated_chi2
    precision = fit.solution.information(best.scale, best.variance_inflation)[0] + fit.prior.precision
    size = np.sqrt(np.maximum(np.diag(precision), 1e-30))
    scaled = precision / np.outer(size, size) + 1e-9 * np.eye(len(size))
    log_determinant = np.linalg.slogdet(scaled)[1] + 2 * np.log(size).sum()
    log_determinant += 2 * np.log(fit.prior.sigma[np.isfinite(fit.prior.sigma)]).sum()
    # The prior is even in the logarithm of the speed, so its density in the three rates falls as the speed cubed.
    rate_prior = 6 * np.log(max(state_of(fit).speed_rad_s, 1 / problem.data.span_s))
    return float(chi2 + prior_chi2 + log_determinant + rate_prior)


def _new_motions(
    problem: Problem, states: list[State], copies: Sequence[Relabelling], known: Sequence[State] = ()
) -> Iterator[int]:
    return symmetry.distinct_indices(problem, states, known, _SAME_RAD, [copy.quaternion for copy in copies[1:]])


def distinct_motions(problem: Problem, ranked: RankedFits, copies: Sequence[Relabelling]) -> RankedFits:
    """The best fit of each motion. Its relabelled `copies` count as the same motion."""
    return [ranked[k] for k in _new_motions(problem, [state_of(each.solution) for each in ranked], copies)]


def _ranked(problem: Problem, fits: list[TumblingFit], copies: Sequence[Relabelling]) -> RankedFits:
    best = min(fits, key=lambda fit: robust.loss(fit.solution.residuals)).solution
    ranked = rank(fits, (deviance(problem, fit, best) / fit.overconfidence for fit in fits))
    return distinct_motions(problem, ranked, copies)


def _nearest_to_data(problem: Problem, starts: list[Guess]) -> list[Guess]:
    """In order of their misfit before any fit. They share one body."""
    held = Problem(problem.data, starts[0].body or problem.body, problem.settings)
    return [starts[k] for k in np.argsort([each.score for each in held.scored(starts)], kind="stable")]


def rank_by_evidence(
    problem: Problem, guesses: list[Guess], copies: list[Relabelling], pool: Executor, *, nearest: int | None = None
) -> RankedFits:
    """Fit each guess quickly to a few samples, then the images of the best two, and then a shortlist in full.

    The quick fits take their residuals as independent. Else a start's smooth misfit would leave the prior in charge.
    A body that is well known cannot change to suit a wrong motion. It is then enough to fit a few `nearest` guesses.
    """
    thinned = replace(problem, data=problem.data.thinned(_QUICK_SAMPLES))

    def quick_fits(starts: list[Guess], known: list[State]) -> list[TumblingFit]:
        starts = _nearest_to_data(problem, starts) if nearest and starts else starts
        new = islice(_new_motions(problem, [start.state for start in starts], copies, known), nearest)
        return list(pool.map(lambda k: polish(thinned, starts[k], _QUICK_ITERATIONS, correlated=False), new))

    def full_fit(quick: Ranked[TumblingFit]) -> TumblingFit:
        return polish(problem, relabelling.likeliest(problem, copies, guess_of(quick.solution)), _FULL_ITERATIONS)

    fits = quick_fits(guesses, known=[])
    mirrored, swapped = [], []
    for each in _ranked(thinned, fits, copies)[:2]:
        start = replace(guess_of(each.solution), body=guesses[0].body)
        mirrored += [replace(start, state=image) for image in symmetry.box_images(problem, start.state)]
        swapped += [replace(start, state=image) for image in relabelling.with_axes_swapped(problem, start.state)]
    fits += quick_fits(mirrored + swapped, known=[state_of(fit) for fit in fits])
    ranked = _ranked(thinned, fits, copies)
    close = sum(each.delta_chi2 < _SHORTLIST_CHI2 for each in ranked)
    shortlist = ranked[: np.clip(close, 2 if nearest else _FEWEST_FULL_FITS, _MOST_FULL_FITS)]
    return _ranked(problem, list(pool.map(full_fit, shortlist)), copies)
