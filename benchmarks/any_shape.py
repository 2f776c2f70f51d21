"""The method any-shape on random spinners and on objects that are none. Name sections to run only those.

The solver is given the passes' own periods, and nothing of the body. Its constants were set on other seeds.
"""

import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.stats import chi2

from benchmarks import spinners
from benchmarks.measure import peak_mb, print_table, timed
from benchmarks.workflow import unit_s
from glintpipe.data.arrays import Array, angle_between
from glintpipe.data.passes import Pass
from glintpipe.errors import InsufficientData
from glintpipe.stages.period.science.search import find_period
from glintpipe.stages.spin_axis.science.any_shape.solve import Season, find_any_shape
from glintpipe.stages.spin_axis.science.candidate import Candidate
from glintpipe.stages.spin_axis.science.cone.solve import usable_passes
from glintpipe.stages.spin_axis.settings import SpinAxis

Row = tuple[object, ...]


@dataclass(frozen=True)
class Outcome:
    seed: int
    reason: str = ""
    error_deg: float = np.inf  # of rank 1; the median over the nights
    sigma_deg: float = np.nan
    held: bool = False  # by rank 1's 95 % region, on 80 % of the nights
    held_by_any: bool = False  # of the allowed candidates
    period_held: bool = False
    allowed: int = 0


def period_of(one: Pass) -> float | None:
    with suppress(InsufficientData):
        return find_period(one).period_s
    return None


def solved(passes: list[Pass]) -> Season:
    passes = usable_passes(passes)
    return find_any_shape(passes, [period_of(one) for one in passes], SpinAxis()).chief


def holds(candidate: Candidate, pole: Array) -> bool:
    miss = pole - candidate.pole
    inside = miss @ np.linalg.pinv(candidate.covariance, 1e-9) @ miss < chi2.ppf(0.95, 2)
    return bool(inside and pole @ candidate.pole > 0)


def outcome(seed: int, nights: int | None = None, drift_deg_per_day: float = 0.0) -> Outcome:
    truth = spinners.spinner(seed, nights, drift_deg_per_day=drift_deg_per_day)
    try:
        season = solved(truth.passes)
    except InsufficientData as reason:
        return Outcome(seed, str(reason))
    starts = [one.start_tai_us for one in truth.passes]
    used = [starts.index(one.start_tai_us) for one in season.passes]
    spins = [[solution.at(time_s) for time_s in season.curves.middles_s] for solution in season.allowed]
    held = [
        np.mean([holds(at.candidate, truth.poles[k]) for at, k in zip(own, used, strict=True)]) >= 0.8 for own in spins
    ]
    errors = angle_between(np.array([at.candidate.pole for at in spins[0]]), truth.poles[used])
    middle, sigma_deg = spins[0][len(used) // 2], season.solutions[0].candidate.sigma_deg
    period_held = abs(middle.period_s - truth.periods_s[used[len(used) // 2]]) < 1.96 * middle.period_sigma_s
    return Outcome(seed, "", np.degrees(np.median(errors)), sigma_deg, held[0], any(held), period_held, len(spins))


def _summary(outcomes: list[Outcome]) -> Iterator[Row]:
    given = [one for one in outcomes if not one.reason]
    yield "Rank 1 within 3 deg", f"{sum(one.error_deg < 3 for one in outcomes)} of {len(outcomes)}"
    yield "Median error and sigma (deg)", np.median([(one.error_deg, one.sigma_deg) for one in given], axis=0).round(1)
    yield "Rank 1's 95 % region holds the axis", sum(one.held for one in given)
    yield "That of an allowed candidate does", sum(one.held_by_any for one in given)
    yield "The 95 % interval holds the period", sum(one.period_held for one in given)
    yield "Called ambiguous", sum(one.allowed > 1 for one in given)
    for one in (one for one in outcomes if one.error_deg >= 3 or not one.held):
        miss = f"{one.error_deg:.1f} ± {one.sigma_deg:.1f} deg; {one.allowed} allowed"
        yield (
            f"Seed {one.seed}, a {spinners.shape_of(one.seed)}{', high' * spinners.is_high(one.seed)}",
            one.reason or miss,
        )


def steady(pool: ProcessPoolExecutor) -> Iterator[Row]:
    return _summary(list(pool.map(outcome, range(30))))


def drifting(pool: ProcessPoolExecutor) -> Iterator[Row]:
    return _summary(list(pool.map(partial(outcome, nights=12, drift_deg_per_day=1.0), range(40, 50))))


def _refused(kind: str, seed: int) -> bool:
    with suppress(InsufficientData):
        return not solved(spinners.impostor(kind, seed))
    return True


def impostors(pool: ProcessPoolExecutor) -> Iterator[Row]:
    for kind, count in (("tumbler", 12), ("still", 4), ("noise", 4)):
        yield f"A reason and no axis: {kind}", f"{sum(pool.map(partial(_refused, kind), range(count)))} of {count}"


def _attempt(passes: list[Pass], periods_s: list[float | None]) -> None:
    """A refusal comes after the whole search, and costs as much."""
    with suppress(InsufficientData):
        find_any_shape(passes, periods_s, SpinAxis())


def cost(_: ProcessPoolExecutor) -> Iterator[Row]:
    unit = unit_s()
    for nights in (5, 10, 20, 30):
        passes = spinners.spinner(0, nights).passes
        cpu_s = timed(_attempt, passes, [period_of(one) for one in passes])[1]
        yield f"{nights} passes of 1,200 samples", f"{cpu_s / unit:.1f} U; {peak_mb():.0f} MB"


if __name__ == "__main__":
    with ProcessPoolExecutor() as workers:
        for section in (steady, drifting, impostors, cost):
            if section.__name__ in sys.argv[1:] or len(sys.argv) == 1:
                print_table(section.__name__.capitalize(), ("Measure", "Result"), section(workers))
