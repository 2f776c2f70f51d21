"""The inversion, from passes to families of attitudes."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from glintpipe.attitude.attitudes import Attitudes, Hints
from glintpipe.attitude.evidence import deviance, rank_by_evidence
from glintpipe.attitude.multistart import MultiStart, distinct, rough_search
from glintpipe.attitude.polish import guess_of, polish
from glintpipe.attitude.problem import Guess, Problem
from glintpipe.attitude.relabelling import relabellings
from glintpipe.attitude.rough_body import rough_attitudes
from glintpipe.data.passes import Pass
from glintpipe.data.photometry import flux_from_mag
from glintpipe.errors import InsufficientData
from glintpipe.inference.ranking import REJECTION_CHI2
from glintpipe.model.body.model import Body
from glintpipe.model.observations import observe
from glintpipe.settings.body import BodySigma
from glintpipe.settings.inversion import Inversion
from glintpipe.settings.sun import SunMag
from glintpipe.stages.inversion.science import swarm
from glintpipe.stages.inversion.science.causes import Cause, causes
from glintpipe.stages.inversion.science.exact_body import exact_attitudes, fits_within

_MOST_SAMPLES = 20_000
_MOST_ROUNDS = 40
_PATIENCE = 8  # rounds without a gain; in 318 simulated passes that were solved, none came after more than three
# The rest are empirical.
_TRIAL_ROUNDS = 4  # an exact body has nearly always reached the noise by then
_ENOUGH_FINDS = 4  # of one motion, by separate searches: a rival as good would most likely have been met too
_EXACT_MAG = 1e-4  # only a noiseless curve is fitted this well, and nothing will fit better
_FEWEST_ROUGH_TIMES = 60  # a fitted body could follow fewer samples in any attitude
_TRIED_STARTS, _CAUSE_STEPS = 2, 10  # spent on each of the common causes of a poor fit
_UNEXPLAINED_SHARE = 0.1  # of the misfit: a mistake that removes 99 % of the variance is named, whatever remains
_FAR_MAG = 0.1  # a motion that misses by more is seldom near the true one
_HELPFUL_RATIO = 0.9  # of misfits: if a looser body gains less, the fault lies elsewhere, as in a torque
_LEAST_SIGNAL_TO_NOISE = 2.0  # stated errors may be too small by this much before model/noise.py raises them


@dataclass(frozen=True)
class _Run:
    """What all the searches of one inversion share."""

    passes: Sequence[Pass]
    hints: Hints
    seed: int
    pool: Executor
    progress: Callable[[str], None]

    def swarm_search(self, problem: Problem) -> list[Guess]:
        return swarm.search(problem, self.seed, self.pool, self.progress)


def _search_as_given(problem: Problem, run: _Run) -> Iterator[tuple[list[Guess], bool]]:
    """Yield the best guesses, and whether they reach the noise: after each round that does not, and at the end.

    So the caller may pause a search that is failing. One that reaches the noise goes on until its best motion is found
    often, or nothing better is. The swarm runs once, and is never paused.
    """
    if problem.settings.method == "swarm":
        yield run.swarm_search(problem), True
        return
    search = MultiStart(problem, run.hints, run.seed, run.pool)
    most = max(round(_MOST_ROUNDS * problem.settings.effort), 1)
    finished = False
    while not finished:
        search.run_round()
        if search.rounds == 1 or not search.rounds_without_gain:
            fit = polish(problem, search.best[0])
            search.best[0] = replace(guess_of(fit), score=search.best[0].score)
        run.progress(f"round {search.rounds} of at most {most}: best misfit {fit.rms_mag:.3g} mag")
        at_noise = fits_within(problem, fit)
        exact = fit.rms_mag < _EXACT_MAG and not problem.data.errors_known
        confirmed = at_noise and search.times_found() >= _ENOUGH_FINDS
        patience = 2 if at_noise else _PATIENCE * problem.settings.effort
        finished = exact or confirmed or search.rounds_without_gain >= patience or search.rounds >= most
        if finished or not at_noise:
            yield search.best, at_noise


def _invert_rough(problem: Problem, run: _Run, earlier: list[Guess]) -> Attitudes:
    run.progress("fitting the body as an estimate")
    if problem.settings.method == "auto":
        guesses = rough_search(problem, run.hints, run.seed, run.pool) + earlier[:2]
    else:
        guesses = earlier or run.swarm_search(problem)
    copies = relabellings(problem)
    return rough_attitudes(run.passes, problem, rank_by_evidence(problem, guesses, copies, run.pool), copies)


def _invert_exact_or_rough(problem: Problem, run: _Run) -> Attitudes:
    """Try the body as given, and if that does not reach the noise, as an estimate. Keep whichever serves better."""
    rounds = _search_as_given(problem.coarse, run)
    *_, (guesses, at_noise) = islice(rounds, _TRIAL_ROUNDS)
    if at_noise and (exact := exact_attitudes(run.passes, problem, guesses, run.pool)).quality == "good":
        return exact
    rough = _invert_rough(problem.loosened(BodySigma()), run, guesses)
    if rough.families:
        # The looser search may have found what the other missed.
        found = [Guess(replace(each.state, inertia=problem.inertia), 1.0) for each in (rough.closest, *rough.rivals)]
        guesses = sorted(guesses + problem.coarse.scored(found), key=lambda guess: guess.score)
    else:
        *_, (guesses, _) = (guesses, at_noise), *rounds
    exact = exact_attitudes(run.passes, problem, guesses, run.pool)
    helps = rough.quality != "none" and rough.closest.rms_mag < _HELPFUL_RATIO * exact.closest.rms_mag
    if exact.quality == "good" or (exact.quality == "approximate" and not helps):
        return exact
    note = f"the body as given leaves {exact.closest.rms_mag:.3f} mag, so it is fitted within the default `body.sigma`"
    return replace(rough, as_given=exact, reason=rough.reason or note)


def _starts(found: Attitudes) -> list[Guess]:
    """The motions that came nearest, the best first."""
    families = (family for each in (found, found.as_given) if each for family in each.ranked)
    return [Guess(family.state, float(flux_from_mag(family.offsets_mag.get(0, (0,))[0]))) for family in families]


def _refused(found: Attitudes, cause: Cause) -> Attitudes:
    return replace(found, quality="none", reason=f"no attitude is given, as {cause.words}", is_mistaken=True)


def _cause_with_exact_body(problem: Problem, run: _Run, found: Attitudes, suspects: list[Cause]) -> Attitudes | None:
    """Look for a cause without which the body as given fits down to the noise."""
    stated = found.as_given or found
    starts = [replace(each, state=replace(each.state, inertia=problem.inertia)) for each in _starts(found)]

    def trial(cause: Cause) -> tuple[float, Cause, list[Guess]]:
        own = cause.problem.coarse
        search = MultiStart(own, run.hints, run.seed, run.pool)
        moved = [cause.moved(each if own.fits_offset else replace(each, gain=1.0), problem.data) for each in starts]
        search.best = distinct(own, own.scored(moved), _TRIED_STARTS)
        # A mistake that left nothing near the data needs a search of its own.
        if found.closest.rms_mag > _FAR_MAG:
            search.run_round()
        fits = run.pool.map(lambda guess: polish(own, guess, _CAUSE_STEPS), search.best[:_TRIED_STARTS])
        fit = min(fits, key=lambda fit: fit.rms_mag)
        allowance_mag = _UNEXPLAINED_SHARE * stated.closest.rms_mag if cause.is_mistake else 0.0
        explains = fits_within(own, fit, allowance_mag) and fit.rms_mag < _HELPFUL_RATIO * stated.closest.rms_mag
        return fit.rms_mag if explains else np.inf, cause, own.scored([guess_of(fit)])

    mistakes = sorted((trial(each) for each in suspects if each.is_mistake), key=lambda each: each[0])
    if mistakes and mistakes[0][0] < np.inf:
        return _refused(found, mistakes[0][1])
    for rms_mag, cause, guesses in (trial(each) for each in suspects if not each.is_mistake):
        if rms_mag < np.inf:
            # Other motions may fit as well, now that the cause is allowed for.
            search = MultiStart(cause.problem.coarse, run.hints, run.seed, run.pool)
            search.best = guesses
            search.run_round()
            others = [each for each in search.best if each is not guesses[0]]
            fitted = exact_attitudes(run.passes, cause.problem, guesses + others, run.pool)
            if fitted.families:
                return replace(fitted, quality="approximate", reason=cause.words, as_given=stated)
    return None


def _cause_with_rough_body(problem: Problem, run: _Run, found: Attitudes, suspects: list[Cause]) -> Attitudes | None:
    """A rough body never fits down to the noise, so a cause must lower the misfit and win by the evidence."""
    stated = problem.loosened(found.sigma)
    starts = _starts(found)
    start = replace(starts[0], body=replace(found.closest.body(stated.body), inertia=found.closest.state.inertia))
    reference = polish(stated, start, _CAUSE_STEPS)

    def trial(cause: Cause) -> tuple[float, Cause]:
        own = cause.problem.loosened(found.sigma)
        fit = polish(own, cause.moved(start, problem.data), _CAUSE_STEPS)
        if fit.rms_mag > _HELPFUL_RATIO * reference.rms_mag:
            return 0.0, cause
        best = fit.solution
        return (deviance(stated, reference, best) - deviance(own, fit, best)) / fit.overconfidence, cause

    # A rough body has a zero point of its own already.
    trials = run.pool.map(trial, [each for each in suspects if each.problem.settings == problem.settings])
    gain, cause = max(trials, key=lambda each: each[0], default=(0.0, None))
    if cause is None or gain < REJECTION_CHI2:
        return None
    if cause.is_mistake:
        return _refused(found, cause)
    fitted = _invert_rough(cause.problem.loosened(found.sigma), run, starts)
    return replace(fitted, as_given=found.as_given, reason="; ".join(filter(None, (fitted.reason, cause.words))))


def _with_likely_cause(problem: Problem, run: _Run, found: Attitudes, sun_mag: SunMag) -> Attitudes:
    """Before the body is blamed for a poor fit, try the common causes. `problem` has the body as given."""
    run.progress("trying the common causes of a poor fit")
    suspects = list(causes(run.passes, problem, sun_mag))
    explained = None if problem.body.is_estimate else _cause_with_exact_body(problem, run, found, suspects)
    return explained or (found.is_rough and _cause_with_rough_body(problem, run, found, suspects)) or found


def _require_signal(problem: Problem) -> None:
    data = problem.data
    times = len(np.unique(data.time_s))
    if times < (fewest := _FEWEST_ROUGH_TIMES if problem.is_rough else 2 * len(problem.free)):
        raise InsufficientData(f"the unknowns need {fewest} usable sample times, not {times}")
    # The light must vary both at the object and at the telescope, or a changing range would pass for a signal.
    steady = (np.median(np.abs(data.measured * scale)) / scale for scale in (np.ones(len(data)), data.to_flux))
    if min(np.std(data.residuals(level)) for level in steady) < _LEAST_SIGNAL_TO_NOISE:
        raise InsufficientData("the light curve hardly varies beyond its noise, so it says nothing of the attitude")


def invert(
    passes: Sequence[Pass],
    body: Body,
    settings: Inversion | None = None,
    *,
    hints: Hints | None = None,
    seed: int = 0,
    threads: int = 1,
    sun_mag: SunMag = None,
    progress: Callable[[str], None] = lambda message: None,
) -> Attitudes:
    """Find the torque-free motions that explain one pass, or several seen at once from different sites."""
    settings = settings or Inversion()
    settings = replace(settings, fit_offset=True) if any(one.is_relative for one in passes) else settings
    as_given = Problem(observe(passes, sun_mag).thinned(_MOST_SAMPLES), body, settings)
    problem = as_given.loosened(body.sigma) if body.sigma and body.is_estimate else as_given
    is_long = len(np.unique(problem.data.time_s)) >= _FEWEST_ROUGH_TIMES
    _require_signal(problem)
    with ThreadPoolExecutor(threads) as pool:
        run = _Run(passes, hints or Hints(), seed, pool, progress)
        if problem.is_rough:
            found = _invert_rough(problem, run, [])
        elif body.sigma is None and is_long:
            found = _invert_exact_or_rough(problem, run)
        else:
            *_, (guesses, _) = _search_as_given(problem.coarse, run)
            found = exact_attitudes(passes, problem, guesses, pool)
        if found.quality != "good" and is_long:
            found = _with_likely_cause(as_given, run, found, sun_mag)
    return replace(found, hints=run.hints)
