"""Rank a search's guesses for a rough body. Each gets a body of its own, and is judged by its evidence."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from glintpipe.attitude import relabelling, relatives
from glintpipe.attitude.polish import Fit, guess_of, polish, state_of
from glintpipe.attitude.problem import Guess, Problem
from glintpipe.attitude.relabelling import Relabelling
from glintpipe.inference import robust
from glintpipe.inference.fitting.rough import OVERCONFIDENCE

_HEAT_SAMPLES, _HEAT_ITERATIONS = 180, 6
_FEWEST_FINALISTS, _MOST_FINALISTS = 4, 12
_HOPELESS_CHI2 = 24.0  # behind the leader of the heats
_FINAL_ITERATIONS = 25
_SAME_RAD = np.radians(6.0)  # a rough body's minima are this broad


@dataclass(frozen=True)
class Entry:
    fit: Fit
    behind: float  # the best, in chi-squared, with the model's own error allowed for


def _surprise(problem: Problem, fit: Fit, scale: float, repeats: float) -> float:
    """-2 log of the evidence, by Laplace's approximation. A motion that needs its body tuned finely pays for that."""
    normal = fit.solution.information(scale, repeats)[0] + fit.prior.precision
    size = np.sqrt(np.maximum(np.diag(normal), 1e-30))
    volume = np.linalg.slogdet(normal / np.outer(size, size) + 1e-9 * np.eye(len(size)))[1] + 2 * np.log(size).sum()
    fast = 6 * np.log(max(state_of(fit).speed_rad_s, 1 / problem.data.span_s))  # as all speeds are equally likely
    stated = 0 if problem.learned else relabelling.stated_chi2(problem, guess_of(fit).body or problem.body)
    misfit = robust.loss(fit.solution.residuals, scale) / repeats
    return misfit + fit.prior_chi2 - (1 - relabelling.STATED_WEIGHT) * stated + float(volume + fast)


def _first_of_each(problem: Problem, guesses: Iterable[Guess], copies: Sequence[Relabelling]) -> list[int]:
    """Where each motion first appears. Its relabelled copies are the same motion."""
    states, turns = [guess.state for guess in guesses], [copy.quaternion for copy in copies[1:]]
    return list(relatives.firsts(problem, states, _SAME_RAD, turns))


def distinct_motions(problem: Problem, entries: list[Entry], copies: Sequence[Relabelling]) -> list[Entry]:
    return [entries[k] for k in _first_of_each(problem, (guess_of(entry.fit) for entry in entries), copies)]


def _ranked(problem: Problem, fits: list[Fit], copies: Sequence[Relabelling]) -> list[Entry]:
    best = min(fits, key=lambda fit: robust.loss(fit.solution.residuals)).solution
    repeats = robust.variance_inflation(best.residuals, best.scale)
    costs = np.array([_surprise(problem, fit, best.scale, repeats) for fit in fits]).round(6)
    entries = [Entry(fits[k], float(costs[k] - costs.min()) / OVERCONFIDENCE) for k in np.argsort(costs, kind="stable")]
    return distinct_motions(problem, entries, copies)


def contest(problem: Problem, guesses: list[Guess], copies: list[Relabelling], pool: Executor) -> list[Entry]:
    """Short fits to few samples, then whole ones for the leaders. Of a motion's `copies`, one stands for all."""
    heat = replace(problem, data=problem.data.thinned(_HEAT_SAMPLES))

    def in_heat(starts: list[Guess], skipping: int = 0) -> list[Fit]:
        new = [starts[k] for k in _first_of_each(problem, starts, copies) if k >= skipping]
        return list(pool.map(lambda guess: polish(heat, guess, _HEAT_ITERATIONS), new))

    def in_final(entry: Entry) -> Fit:
        return polish(problem, relabelling.likeliest(problem, copies, guess_of(entry.fit)), _FINAL_ITERATIONS)

    fits = in_heat(guesses)
    leaders = [guess_of(entry.fit) for entry in _ranked(heat, fits, copies)[:2]]
    images = [
        Guess(replace(image, inertia=one.state.inertia), one.gain, body=guesses[0].body)
        for one in leaders
        for image in relatives.look_alikes(problem, one.state)
    ]
    images += [
        Guess(image, one.gain, body=guesses[0].body)
        for one in leaders
        for image in relabelling.turned(problem, one.state)
    ]
    entries = _ranked(heat, fits + in_heat([*map(guess_of, fits), *images], len(fits)), copies)
    hopeful = sum(entry.behind < _HOPELESS_CHI2 for entry in entries)
    finalists = entries[: np.clip(hopeful, _FEWEST_FINALISTS, _MOST_FINALISTS)]
    return _ranked(problem, list(pool.map(in_final, finalists)), copies)
