"""The inversion, from passes to families of attitudes."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from glintpipe.data.passes import Pass, direction_sigma_rad
from glintpipe.data.timescales import SECOND_US
from glintpipe.errors import InsufficientData
from glintpipe.model.body.model import Body
from glintpipe.model.observations import Observations, observe
from glintpipe.settings.sun import SUN_MAG
from glintpipe.stages.inversion.science import families, swarm
from glintpipe.stages.inversion.science.families import Family
from glintpipe.stages.inversion.science.multistart import Rounds
from glintpipe.stages.inversion.science.polish import Fit, polish
from glintpipe.stages.inversion.science.problem import Guess, Hints, Problem
from glintpipe.stages.inversion.science.solved import Solved
from glintpipe.stages.inversion.settings import Inversion

Quality = Literal["good", "approximate", "none"]
_MOST_ROUNDS = 40
_MOST_SAMPLES = 20_000
_VAGUEST_DEG = 30.0
_PROGRESS_RATIO = 0.97  # a smaller gain is the same solution found again
_EXACT_MAG = 1e-4  # only a noiseless curve is fitted this well, and nothing will fit better


@dataclass(frozen=True)
class Attitudes:
    """`families` is empty where nothing fits; `closest` then shows how near the search came."""

    passes: Sequence[Pass]
    data: Observations
    families: list[Family]
    closest: Family
    quality: Quality
    reason: str  # why the quality is not good
    roll_is_hidden: bool  # then only the z axis and the momentum mean anything

    @property
    def rivals(self) -> list[Family]:
        """The other families that the data allow."""
        return [family for family in self.families[1:] if not family.separated]

    def solved(self, source: int) -> Solved:
        """For the pass at that place in `passes`."""
        best, start_s = self.closest, (self.passes[source].start_tai_us - self.data.epoch_tai_us) / SECOND_US
        state, offset = replace(best.state, time_s=best.state.time_s - start_s), best.offsets_mag.get(source, (0.0,))[0]
        covariance, rivals = best.covariance[:6, :6], len(self.rivals)
        return Solved(state, covariance, offset, best.rms_mag, self.quality, rivals, self.roll_is_hidden)


def _multistart(
    problem: Problem, hints: Hints, seed: int, pool: Executor, progress: Callable[[str], None]
) -> list[Guess]:
    """Stop once the best fit is down to the noise and further rounds find nothing better."""
    most = max(round(_MOST_ROUNDS * problem.settings.effort), 1)
    record, quiet, fit = np.inf, 0, None
    for number, elite in enumerate(Rounds(problem, hints, seed, pool), 1):
        improved = elite[0].score < _PROGRESS_RATIO * record
        if improved or fit is None:
            record, fit = elite[0].score, polish(problem, elite[0])
        quiet = 0 if improved else quiet + 1
        progress(f"round {number} of at most {most}: best misfit {fit.rms_mag:.3g} mag")
        exact = fit.rms_mag < _EXACT_MAG and not problem.data.errors_known
        patience = 0 if exact else 2 if families.reaches_noise(problem, fit) else most // 2
        if quiet >= patience or number >= most:
            break
    return elite


def _check(problem: Problem) -> None:
    data, fewest = problem.data, 2 * len(problem.free)
    if len(np.unique(data.time_s)) < fewest:
        raise InsufficientData(f"the unknowns need {fewest} usable sample times, not {len(np.unique(data.time_s))}")
    # Neither at the object nor at the telescope, where a changing range would pass for a signal.
    steady = (np.median(np.abs(data.measured * scale)) / scale for scale in (np.ones(len(data)), data.to_flux))
    if min(np.std(data.residuals(level)) for level in steady) < 2:
        raise InsufficientData("the light curve hardly varies beyond its noise, so it says nothing of the attitude")


def _verdict(problem: Problem, leader: Family, fit: Fit) -> tuple[Quality, str]:
    misfit = f"the best misfit is {leader.rms_mag:.3f} mag"
    if not families.is_tolerable(problem, fit):
        keys = "see `fit_offset`, `effort`, `tolerance_mag`"
        return "none", f"no attitude fits: {misfit}; the shape, materials, inertia or calibration may be wrong ({keys})"
    if leader.sigma_deg > _VAGUEST_DEG:
        return "none", f"the data leave the attitude free by over {_VAGUEST_DEG:.0f} deg"
    if not families.reaches_noise(problem, fit):
        doubt = "the attitude may be wrong by more than its sigma"
        return "approximate", f"{misfit}, more than the known errors explain: {doubt}"
    return "good", ""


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
    problem = Problem(observe(passes, sun_mag).thinned(_MOST_SAMPLES), body, settings or Inversion())
    _check(problem)
    with ThreadPoolExecutor(threads) as pool:
        if problem.settings.method == "swarm":
            guesses = swarm.search(problem, seed, pool, progress)
        else:
            guesses = _multistart(problem, hints or Hints(), seed, pool, progress)
        found, best = families.settle(problem, guesses, pool)
    blur = np.diag(np.arange(8) < 3) * direction_sigma_rad(passes) ** 2 / 3
    found = [replace(family, covariance=family.covariance + blur) for family in found]

    quality, reason = _verdict(problem, found[0], best)
    kept = [] if quality == "none" else found
    return Attitudes(passes, problem.data, kept, found[0], quality, reason, problem.roll_is_hidden)
