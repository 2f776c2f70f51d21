"""With the body as given: from the search's best guesses to ranked and named families, and whether they fit."""

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial

import numpy as np

from glintpipe.attitude import symmetry
from glintpipe.attitude.attitudes import Attitudes
from glintpipe.attitude.families import FEWEST_LISTED, Family, family_of
from glintpipe.attitude.polish import (
    MOST_STEPS,
    TumblingFit,
    guess_of,
    is_traced,
    misfit_ratio,
    polish,
    retrace,
    state_of,
)
from glintpipe.attitude.problem import Guess, Problem
from glintpipe.attitude.solved import Quality
from glintpipe.data.arrays import Array
from glintpipe.data.passes import Pass
from glintpipe.data.photometry import MAG_PER_LOG
from glintpipe.inference import robust
from glintpipe.inference.ranking import SEPARATED_CHI2, Ranked, effective_chi2, rank

# The misfit is at the noise while its ratio to it is under _NOISE_RATIO + _CHANCE_RATIO / sqrt(samples).
_NOISE_RATIO = 1.05  # empirical: stated errors are seldom right to better than this
_CHANCE_RATIO = 2.5  # 3.5 standard errors of a scatter, which Gaussian noise exceeds about 2e-4 of the time
_TOLERATED_RATIO = 1.1  # empirical: the scatter's own error, on top of `tolerance_mag`
_TRACER_ERROR = 0.003  # relative, of the ray tracer's light
_MOST_SIGMA_DEG = 30.0  # a convention: an attitude that is known no better is not reported

# These trade time against the chance of dropping a true family. All are empirical.
_FEWEST_POLISHED, _MOST_POLISHED = 3, 10  # the search's own order of its guesses is rough
_CLOSE_SCORE_RATIO = 4  # a guess that scores so much worse than the best gets only a short fit at first
_SCORE_ROUNDING = 1e-4  # what float32 leaves of a perfect fit
_SHORT_STEPS, _HOPELESS_MISFIT_RATIO = 5, 3  # if it then still fits so much worse than the best, it is left there
_REFITTED_CHI2 = 10 * SEPARATED_CHI2  # the fast model's own error may give a true family this delta chi-square


def reaches_noise(problem: Problem, fit: TumblingFit) -> bool:
    """Whether no other attitude could fit much better."""
    body = problem.body
    model_error = 1.5 * _TRACER_ERROR if is_traced(fit) else max(3 * body.model_error, body.model_error_99 / 2, 1e-4)
    return misfit_ratio(problem, fit, model_error) < _NOISE_RATIO + _CHANCE_RATIO / np.sqrt(len(problem.data))


def _is_tolerable(problem: Problem, fit: TumblingFit) -> bool:
    allowance = problem.settings.tolerance_mag / MAG_PER_LOG
    return reaches_noise(problem, fit) or misfit_ratio(problem, fit, allowance) < _TOLERATED_RATIO


def _verdict(problem: Problem, fit: TumblingFit, best: Family) -> tuple[Quality, str]:
    misfit = f"the best misfit is {best.rms_mag:.3f} mag"
    if not _is_tolerable(problem, fit):
        keys = "see `body.sigma`, `fit_offset`, `effort`, `tolerance_mag`"
        return "none", f"no attitude fits: {misfit}; the shape, materials, inertia or calibration may be wrong ({keys})"
    if best.sigma_deg > _MOST_SIGMA_DEG:
        return "none", f"the data leave the attitude free by over {_MOST_SIGMA_DEG:.0f} deg"
    if not reaches_noise(problem, fit):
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


def _polished(problem: Problem, guesses: list[Guess], pool: Executor) -> list[TumblingFit]:
    worst_score = _CLOSE_SCORE_RATIO * guesses[0].score + _SCORE_ROUNDING
    close = max(sum(guess.score < worst_score for guess in guesses[:_MOST_POLISHED]), 1)
    steps = [MOST_STEPS] * close + [_SHORT_STEPS] * (_FEWEST_POLISHED - close)
    fits = list(pool.map(partial(polish, problem), guesses, steps))
    hopeless_mag = _HOPELESS_MISFIT_RATIO * min(fit.rms_mag for fit in fits)
    return fits[:close] + [
        fit if fit.rms_mag > hopeless_mag else polish(problem, guess_of(fit)) for fit in fits[close:]
    ]


def _fits_of_images(problem: Problem, fits: list[TumblingFit], symmetries: Array, pool: Executor) -> list[TumblingFit]:
    """Fit those twins and symmetric copies of the best few solutions that the search has not found."""
    ranked = _ranked(problem, fits)
    known = [state_of(each.solution) for each in ranked]
    allowed = [guess_of(each.solution) for each in ranked[:4] if not each.separated]
    images = [
        Guess(image, guess.gain)
        for guess in allowed
        for _, image in symmetry.named_images(problem, guess.state, symmetries)
    ]
    new = symmetry.new_indices(problem, known, [image.state for image in images])
    return list(pool.map(lambda k: polish(problem, images[k]), new))


def _on_full_model(problem: Problem, ranked: list[Ranked[TumblingFit]], pool: Executor) -> list[Ranked[TumblingFit]]:
    """Fit the best again with all of a large mesh's facets, or with the ray tracer, where the search left those out."""
    close = sum(each.delta_chi2 < _REFITTED_CHI2 for each in ranked)
    fits = [each.solution for each in ranked[: max(close, FEWEST_LISTED)]]
    if problem.coarse is not problem and _is_tolerable(problem.coarse, fits[0]):
        return _ranked(problem, list(pool.map(lambda fit: polish(problem, guess_of(fit)), fits)))
    if problem.data.needs_tracing(problem.body) and _is_tolerable(problem, fits[0]):
        return _ranked(problem, [*map(retrace, fits[:close]), *fits[close:]])
    return ranked


def exact_attitudes(passes: Sequence[Pass], problem: Problem, guesses: list[Guess], pool: Executor) -> Attitudes:
    """List every family that the data allow, the twin of the best, and a few runners-up. `guesses` are best first."""
    symmetries = symmetry.body_symmetries(problem)
    fits = _polished(problem.coarse, guesses, pool)
    fits += _fits_of_images(problem.coarse, fits, symmetries, pool)
    ranked = _on_full_model(problem, _ranked(problem, fits), pool)
    relations = symmetry.relations(problem, [state_of(each.solution) for each in ranked], symmetries)
    families = []
    for index, each in enumerate(ranked):
        relation, parent = relations.get(index, ("", None))
        # Only the twin is listed out of turn, and it refers to rank 1, so ranks and indices agree.
        if not each.separated or index < FEWEST_LISTED or (relation, parent) == ("bisector twin", 0):
            families.append(family_of(problem, each, relation, None if parent is None else parent + 1))
    return Attitudes.of(passes, problem, families, *_verdict(problem, ranked[0].solution, families[0]))
