"""With the body as given: from the search's best guesses to ranked and named families, and whether they fit."""

from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np

from glintpipe.attitude import symmetry
from glintpipe.attitude.attitudes import Attitudes
from glintpipe.attitude.families import FEWEST_LISTED, Verdict, attitudes_of, family_of
from glintpipe.attitude.polish import (
    TumblingFit,
    guess_of,
    is_traced,
    misfit_ratio,
    polish,
    retrace,
    state_of,
)
from glintpipe.attitude.problem import Guess, Problem
from glintpipe.data.arrays import Array
from glintpipe.data.passes import Pass
from glintpipe.data.photometry import MAG_PER_LOG
from glintpipe.inference import robust
from glintpipe.inference.fitting.joint import needs_tracing
from glintpipe.inference.ranking import REJECTION_CHI2, Ranked, effective_chi2, rank

# A misfit is explained while its ratio to the errors is under _NOISE_RATIO + _CHANCE_RATIO / sqrt(samples).
_NOISE_RATIO = 1.05  # empirical: stated errors are seldom right to better than this
_CHANCE_RATIO = 2.5  # 3.5 standard errors of a scatter, which Gaussian noise exceeds about 2e-4 of the time
_TRACER_ERROR = 0.0045  # relative, between two ray tracings of one view
_ROUNDING = 1e-4  # what float32, and a mesh file's digits, leave of a perfect fit

# These trade time against the chance of dropping a true family. All are empirical.
_FEWEST_FITTED, _MOST_FITTED = 3, 10  # the search's own order of its guesses is rough
_CLOSE_SCORE_RATIO = 4  # a guess that scores so much worse than the best is hardly the truth
_QUICK_STEPS = 8
_REFITTED_CHI2 = 10 * REJECTION_CHI2  # a quick fit with the fast model may give a true family this delta chi-square


def fits_within(problem: Problem, fit: TumblingFit, allowance_mag: float = 0.0) -> bool:
    """Whether the noise, the model's known error and this allowance explain the misfit."""
    known = _TRACER_ERROR if is_traced(fit) else max(problem.body.light_error, _ROUNDING)
    ratio = misfit_ratio(problem, fit, max(known, allowance_mag / MAG_PER_LOG))
    return ratio < _NOISE_RATIO + _CHANCE_RATIO / np.sqrt(len(problem.data))


def _verdict(problem: Problem, fit: TumblingFit) -> Verdict:
    misfit = f"the best misfit is {fit.rms_mag:.3f} mag"
    if not fits_within(problem, fit, problem.settings.tolerance_mag):
        keys = "see `body.sigma`, `fit_offset`, `effort`, `tolerance_mag`"
        return "none", f"no attitude fits: {misfit}; the shape, materials, inertia or calibration may be wrong ({keys})"
    if not fits_within(problem, fit):
        doubt = "the attitude may be wrong by more than its sigma"
        return "approximate", f"{misfit}, more than the known errors explain: {doubt}"
    return "good", ""


def _ranked(problem: Problem, fits: Sequence[TumblingFit]) -> list[Ranked[TumblingFit]]:
    """The best fit of each distinct motion."""
    best = min(fits, key=lambda fit: robust.scatter(fit.solution.residuals)).solution
    # Without stated errors, the best fit's scatter is the only unit there is.
    scale = best.scale if problem.data.errors_known else max(best.scale, 1e-3)
    ranked = rank(fits, effective_chi2((fit.solution.residuals for fit in fits), best.residuals, scale))
    return [ranked[k] for k in symmetry.distinct_indices(problem, [state_of(each.solution) for each in ranked])]


def _quick_fits(problem: Problem, guesses: list[Guess], symmetries: Array, pool: Executor) -> list[TumblingFit]:
    """Fit the best guesses, and then those twins and symmetric copies of the best few that the search has not found."""
    worst_score = _CLOSE_SCORE_RATIO * guesses[0].score + _ROUNDING
    count = np.clip(sum(guess.score < worst_score for guess in guesses), _FEWEST_FITTED, _MOST_FITTED)
    fits = list(pool.map(lambda guess: polish(problem, guess, _QUICK_STEPS), guesses[:count]))
    ranked = _ranked(problem, fits)
    allowed = [guess_of(each.solution) for each in ranked[:4] if not each.is_rejected]
    images = [
        Guess(image, guess.gain)
        for guess in allowed
        for _, image in symmetry.named_images(problem, guess.state, symmetries)
    ]
    new = symmetry.distinct_indices(problem, [image.state for image in images], known=list(map(state_of, fits)))
    return fits + list(pool.map(lambda k: polish(problem, images[k]), new))


def exact_attitudes(passes: Sequence[Pass], problem: Problem, guesses: list[Guess], pool: Executor) -> Attitudes:
    """Fit, rank and judge the guesses, which are best first."""
    symmetries = symmetry.body_symmetries(problem)
    ranked = _ranked(problem, _quick_fits(problem.coarse, guesses, symmetries, pool))
    close = sum(each.delta_chi2 < _REFITTED_CHI2 for each in ranked)
    if problem.coarse is not problem:
        close = max(close, FEWEST_LISTED)  # merged facets can set a symmetric copy far back
    fits = list(pool.map(lambda each: polish(problem, guess_of(each.solution)), ranked[:close]))
    if needs_tracing(fits[0].setup) and fits_within(problem, fits[0], problem.settings.tolerance_mag):
        fits = list(map(retrace, fits))
    ranked = _ranked(problem, fits + [each.solution for each in ranked[close:]])
    motions = [[family_of(each)] for each in ranked]
    return attitudes_of(passes, problem, motions, symmetries, _verdict(problem, ranked[0].solution))
