"""The inversion, from passes to families of attitudes."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from glintpipe.attitude import families, swarm, verdict
from glintpipe.attitude.attitudes import Attitudes, of_rough_body
from glintpipe.attitude.contest import Entry, contest
from glintpipe.attitude.multistart import Rounds
from glintpipe.attitude.polish import guess_of, polish
from glintpipe.attitude.problem import Guess, Hints, Problem
from glintpipe.attitude.relabelling import relabellings
from glintpipe.attitude.solved import Solved
from glintpipe.data.passes import Pass
from glintpipe.errors import InsufficientData
from glintpipe.model.body.model import Body
from glintpipe.model.motion import State
from glintpipe.model.observations import observe
from glintpipe.settings.body import BodySigma
from glintpipe.settings.inversion import Inversion
from glintpipe.settings.sun import SUN_MAG

_MOST_ROUNDS = 40
_PATIENCE = 8  # rounds without a gain; in 318 simulated passes that were solved, none came after more than three
_TRIAL_ROUNDS = 4  # an exact body has nearly always reached the noise by then
_ROUGH_ROUNDS, _ROUGH_PATIENCE = 8, 3
_ROUGH_GUESSES = 120  # the search scores with the wrong body, so the truth may lie far down its list
_ENOUGH_FINDS = 4  # of one motion, by separate searches: a rival as good would most likely have been met too
_MOST_SAMPLES = 20_000
_FEWEST_ROUGH_TIMES = 60  # a fitted body could follow fewer samples in any attitude
_PROGRESS_RATIO = 0.97  # a smaller gain is the same solution found again
_HELPFUL_RATIO = 0.9  # of misfits: if a looser body gains less, the fault lies elsewhere, as in a torque
_EXACT_MAG = 1e-4  # only a noiseless curve is fitted this well, and nothing will fit better


@dataclass(frozen=True)
class _Run:
    passes: Sequence[Pass]
    hints: Hints
    seed: int
    pool: Executor
    threads: int
    progress: Callable[[str], None]


class _SearchAsGiven:
    """It stops once the best fit is down to the noise, and is found often or nothing better is. It can be resumed."""

    def __init__(self, problem: Problem, run: _Run) -> None:
        self._problem, self._run, self.guesses, self.finished = problem, run, list[Guess](), False
        self.at_noise, self._record, self._quiet, self._number = False, np.inf, 0, 0
        if problem.settings.method == "swarm":
            self.guesses, self.finished = (
                swarm.search(problem.coarse, run.seed, run.pool, run.threads, run.progress),
                True,
            )
        else:
            self._search = Rounds(problem.coarse, run.hints, run.seed, run.pool)
            self._rounds = iter(self._search)

    def go_on(self, trial_rounds: float = np.inf) -> None:
        """It pauses after `trial_rounds`, unless it has reached the noise."""
        problem, most = self._problem.coarse, max(round(_MOST_ROUNDS * self._problem.settings.effort), 1)
        while not self.finished and (self.at_noise or self._number < trial_rounds):
            self.guesses, self._number = next(self._rounds), self._number + 1
            improved = self.guesses[0].score < _PROGRESS_RATIO * self._record
            if improved or self._number == 1:
                self._record, self._fit = self.guesses[0].score, polish(problem, self.guesses[0])
                self._polished = replace(guess_of(self._fit), score=self._record)
            self._quiet, self.at_noise = 0 if improved else self._quiet + 1, families.reaches_noise(problem, self._fit)
            self._run.progress(f"round {self._number} of at most {most}: best misfit {self._fit.rms_mag:.3g} mag")
            exact = self._fit.rms_mag < _EXACT_MAG and not problem.data.errors_known
            sure = exact or (self.at_noise and self._search.times_found() >= _ENOUGH_FINDS)
            patience = 2 if self.at_noise else _PATIENCE * problem.settings.effort
            self.finished = sure or self._quiet >= patience or self._number >= most

    def result(self, more: Sequence[Guess] = ()) -> Attitudes:
        problem = self._problem
        known = [self._polished if guess.score == self._record < np.inf else guess for guess in self.guesses]
        guesses = sorted([*known, *problem.coarse.scored(list(more))], key=lambda guess: guess.score)
        found, best = families.settle(problem, guesses, self._run.pool)
        return Attitudes.of(self._run.passes, problem, found, *verdict.as_given(problem, found[0], best))


def rough_search(problem: Problem, hints: Hints, seed: int, pool: Executor, rounds: int = _ROUGH_ROUNDS) -> list[Guess]:
    """No misfit says that the truth is found, so it stops when a few rounds have gained nothing."""
    most, record, quiet = max(round(rounds * problem.settings.effort), 1), np.inf, 0
    for number, elite in enumerate(Rounds(problem, hints, seed, pool, _ROUGH_GUESSES), 1):
        record, quiet = (elite[0].score, 0) if elite[0].score < _PROGRESS_RATIO * record else (record, quiet + 1)
        if quiet >= _ROUGH_PATIENCE * problem.settings.effort or number >= most:
            break
    return elite


def _roughly(problem: Problem, run: _Run, earlier: list[Guess]) -> Attitudes:
    run.progress("fitting the body as an estimate")
    if problem.settings.method == "auto":
        guesses = rough_search(problem, run.hints, run.seed, run.pool) + earlier[:2]
    else:
        guesses = earlier or swarm.search(problem, run.seed, run.pool, run.threads, run.progress)
    copies = relabellings(problem)
    return of_rough_body(run.passes, problem, contest(problem, guesses, copies, run.pool), copies)


def _as_given_or_roughly(problem: Problem, run: _Run, *, may_loosen: bool) -> Attitudes:
    search = _SearchAsGiven(problem, run)
    search.go_on(_TRIAL_ROUNDS if may_loosen else np.inf)
    if search.finished and ((exact := search.result()).quality == "good" or not may_loosen):
        return exact
    rough = _roughly(problem.loosened(BodySigma()), run, search.guesses)
    # The looser search may have found what the other missed, or may have found nothing that the other could.
    found = [Guess(replace(each.state, inertia=problem.inertia), 1.0) for each in rough.families if not each.separated]
    if rough.quality == "none" or (exact := search.result(found)).quality == "good":
        search.go_on()
        exact = search.result(found)
    helps = rough.quality != "none" and rough.closest.rms_mag < _HELPFUL_RATIO * exact.closest.rms_mag
    if exact.quality == "good" or (exact.quality == "approximate" and not helps):
        return exact
    said = f"the body as given leaves {exact.closest.rms_mag:.3f} mag, so it is fitted within the default `body.sigma`"
    return replace(rough, as_given=exact, reason=rough.reason or said)


def _check(problem: Problem) -> None:
    data, times = problem.data, len(np.unique(problem.data.time_s))
    if times < (fewest := _FEWEST_ROUGH_TIMES if problem.is_rough else 2 * len(problem.free)):
        raise InsufficientData(f"the unknowns need {fewest} usable sample times, not {times}")
    # Neither at the object nor at the telescope, where a changing range would pass for a signal.
    steady = (np.median(np.abs(data.measured * scale)) / scale for scale in (np.ones(len(data)), data.to_flux))
    if min(np.std(data.residuals(level)) for level in steady) < 2:
        raise InsufficientData("the light curve hardly varies beyond its noise, so it says nothing of the attitude")


def invert(
    passes: Sequence[Pass],
    body: Body,
    settings: Inversion | None = None,
    *,
    hints: Hints | None = None,
    seed: int = 0,
    threads: int = 1,
    sun_mag: float = SUN_MAG,
    progress: Callable[[str], None] = lambda message: None,
) -> Attitudes:
    """Find the torque-free motions that explain one pass, or several seen at once from different sites."""
    settings = settings or Inversion()
    settings = replace(settings, fit_offset=True) if any(one.is_relative for one in passes) else settings
    problem = Problem(observe(passes, sun_mag).thinned(_MOST_SAMPLES), body, settings)
    problem = problem.loosened(body.sigma) if body.sigma and body.is_estimate else problem
    _check(problem)
    with ThreadPoolExecutor(threads) as pool:
        run = _Run(passes, hints or Hints(), seed, pool, threads, progress)
        if problem.is_rough:
            return _roughly(problem, run, [])
        may_loosen = body.sigma is None and len(np.unique(problem.data.time_s)) >= _FEWEST_ROUGH_TIMES
        return _as_given_or_roughly(problem, run, may_loosen=may_loosen)


def refine(one: Pass, body: Body, start: State, sun_mag: float = SUN_MAG) -> Solved:
    """Fit a rough body and its zero point to one pass, from a state that is known nearly."""
    problem = Problem(observe([one], sun_mag), body, Inversion(fit_offset=one.is_relative))
    problem = problem.loosened(body.sigma if body.sigma and body.is_estimate else BodySigma())
    entries = [Entry(polish(problem, Guess(start, 1.0)), 0.0)]
    return of_rough_body([one], problem, entries, relabellings(problem)[:1]).solved(0)
