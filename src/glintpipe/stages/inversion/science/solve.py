"""The inversion, from passes to families of attitudes."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from glintpipe.data.passes import Pass, direction_sigma_rad
from glintpipe.errors import InsufficientData
from glintpipe.model.body.model import Body
from glintpipe.model.observations import Observations, observe
from glintpipe.settings.sun import SUN_MAG
from glintpipe.stages.inversion.science import families, swarm
from glintpipe.stages.inversion.science.families import Family
from glintpipe.stages.inversion.science.multistart import Rounds
from glintpipe.stages.inversion.science.polish import polish
from glintpipe.stages.inversion.science.problem import Guess, Hints, Problem
from glintpipe.stages.inversion.settings import Inversion

_MOST_ROUNDS = 40
_MOST_SAMPLES = 20_000
_VAGUEST_DEG = 30.0
_PROGRESS_RATIO = 0.97  # a smaller gain is the same solution found again
_EXACT_MAG = 1e-4  # only a noiseless curve is fitted this well, and nothing will fit better


@dataclass(frozen=True)
class Attitudes:
    """`families` is empty where nothing fits; `closest` then shows how near the search came."""

    data: Observations
    families: list[Family]
    closest: Family
    quality: Literal["good", "approximate", "none"]
    reason: str  # why the quality is not good
    roll_is_hidden: bool  # then only the z axis and the momentum mean anything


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

    misfit = f"the best misfit is {found[0].rms_mag:.3f} mag"
    if not families.is_tolerable(problem, best):
        causes = (
            "the shape, materials, inertia or calibration may be wrong (see `fit_offset`, `effort`, `tolerance_mag`)"
        )
        return Attitudes(
            problem.data, [], found[0], "none", f"no attitude fits: {misfit}; {causes}", problem.roll_is_hidden
        )
    if found[0].sigma_deg > _VAGUEST_DEG:
        reason = f"the data leave the attitude free by over {_VAGUEST_DEG:.0f} deg"
        return Attitudes(problem.data, [], found[0], "none", reason, problem.roll_is_hidden)
    if not families.reaches_noise(problem, best):
        reason = f"{misfit}, more than the known errors explain: the attitude may be wrong by more than its sigma"
        return Attitudes(problem.data, found, found[0], "approximate", reason, problem.roll_is_hidden)
    return Attitudes(problem.data, found, found[0], "good", "", problem.roll_is_hidden)
