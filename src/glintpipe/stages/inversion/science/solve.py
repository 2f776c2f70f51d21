"""The inversion, from passes to families of attitudes."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from glintpipe.attitude.attitudes import Attitudes
from glintpipe.attitude.evidence import rank_by_evidence
from glintpipe.attitude.multistart import MultiStart, rough_search
from glintpipe.attitude.polish import guess_of, polish
from glintpipe.attitude.problem import Guess, Hints, Problem
from glintpipe.attitude.relabelling import relabellings
from glintpipe.attitude.rough_body import rough_attitudes
from glintpipe.data.passes import Pass
from glintpipe.errors import InsufficientData
from glintpipe.model.body.model import Body
from glintpipe.model.observations import observe
from glintpipe.settings.body import BodySigma
from glintpipe.settings.inversion import Inversion
from glintpipe.settings.sun import SUN_MAG
from glintpipe.stages.inversion.science import swarm
from glintpipe.stages.inversion.science.exact_body import exact_attitudes, reaches_noise

_MOST_SAMPLES = 20_000
_MOST_ROUNDS = 40
_PATIENCE = 8  # rounds without a gain; in 318 simulated passes that were solved, none came after more than three
# The rest are empirical.
_TRIAL_ROUNDS = 4  # an exact body has nearly always reached the noise by then
_ENOUGH_FINDS = 4  # of one motion, by separate searches: a rival as good would most likely have been met too
_EXACT_MAG = 1e-4  # only a noiseless curve is fitted this well, and nothing will fit better
_FEWEST_ROUGH_TIMES = 60  # a fitted body could follow fewer samples in any attitude
_HELPFUL_RATIO = 0.9  # of misfits: if a looser body gains less, the fault lies elsewhere, as in a torque


@dataclass(frozen=True)
class _Run:
    """What all the searches of one inversion share."""

    passes: Sequence[Pass]
    hints: Hints
    seed: int
    pool: Executor
    threads: int
    progress: Callable[[str], None]

    def swarm_search(self, problem: Problem) -> list[Guess]:
        return swarm.search(problem, self.seed, self.pool, self.threads, self.progress)


class _ExactSearch:
    """The search with the body as given. It can pause and go on.

    It ends once the best fit is down to the noise, and either is found often or nothing better is.
    """

    def __init__(self, problem: Problem, run: _Run) -> None:
        self._problem, self._run = problem, run
        self._at_noise = False
        self._polished: Guess | None = None  # the best guess after its fit, which need not be repeated
        self.finished = problem.settings.method == "swarm"
        self.guesses = run.swarm_search(problem.coarse) if self.finished else []
        if not self.finished:
            self._search = MultiStart(problem.coarse, run.hints, run.seed, run.pool)

    def go_on(self, pause_after: float = np.inf) -> None:
        """Search until the end, or until so many rounds have failed to reach the noise."""
        while not self.finished and (self._at_noise or self._search.rounds < pause_after):
            self._run_round()

    def _run_round(self) -> None:
        problem, search = self._problem.coarse, self._search
        search.run_round()
        self.guesses = search.best
        if search.rounds == 1 or not search.rounds_without_gain:
            self._fit = polish(problem, search.best[0])
            self._polished = replace(guess_of(self._fit), score=search.best[0].score)
            self._at_noise = reaches_noise(problem, self._fit)
        most = max(round(_MOST_ROUNDS * problem.settings.effort), 1)
        self._run.progress(f"round {search.rounds} of at most {most}: best misfit {self._fit.rms_mag:.3g} mag")
        exact = self._fit.rms_mag < _EXACT_MAG and not problem.data.errors_known
        confirmed = self._at_noise and search.times_found() >= _ENOUGH_FINDS
        patience = 2 if self._at_noise else _PATIENCE * problem.settings.effort
        self.finished = exact or confirmed or search.rounds_without_gain >= patience or search.rounds >= most

    def result(self, more: Sequence[Guess] = ()) -> Attitudes:
        """The attitudes from the guesses so far, and from any more that another search has found."""
        polished = self._polished
        own = [polished if polished and guess.score == polished.score < np.inf else guess for guess in self.guesses]
        guesses = sorted([*own, *self._problem.coarse.scored(list(more))], key=lambda guess: guess.score)
        return exact_attitudes(self._run.passes, self._problem, guesses, self._run.pool)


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
    search = _ExactSearch(problem, run)
    search.go_on(pause_after=_TRIAL_ROUNDS)
    exact = search.result() if search.finished else None
    if exact and exact.quality == "good":
        return exact
    rough = _invert_rough(problem.loosened(BodySigma()), run, search.guesses)
    # The looser search may have found what the other missed, or may have found nothing that the other could.
    found = [Guess(replace(each.state, inertia=problem.inertia), 1.0) for each in rough.families if not each.separated]
    exact = None if rough.quality == "none" else search.result(found)
    if exact is None or exact.quality == "good":
        search.go_on()
        exact = search.result(found)
    helps = rough.quality != "none" and rough.closest.rms_mag < _HELPFUL_RATIO * exact.closest.rms_mag
    if exact.quality == "good" or (exact.quality == "approximate" and not helps):
        return exact
    note = f"the body as given leaves {exact.closest.rms_mag:.3f} mag, so it is fitted within the default `body.sigma`"
    return replace(rough, as_given=exact, reason=rough.reason or note)


def _require_signal(problem: Problem) -> None:
    data = problem.data
    times = len(np.unique(data.time_s))
    if times < (fewest := _FEWEST_ROUGH_TIMES if problem.is_rough else 2 * len(problem.free)):
        raise InsufficientData(f"the unknowns need {fewest} usable sample times, not {times}")
    # The light must vary both at the object and at the telescope, or a changing range would pass for a signal.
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
    _require_signal(problem)
    with ThreadPoolExecutor(threads) as pool:
        run = _Run(passes, hints or Hints(), seed, pool, threads, progress)
        if problem.is_rough:
            return _invert_rough(problem, run, [])
        if body.sigma is None and len(np.unique(problem.data.time_s)) >= _FEWEST_ROUGH_TIMES:
            return _invert_exact_or_rough(problem, run)
        search = _ExactSearch(problem, run)
        search.go_on()
        return search.result()
