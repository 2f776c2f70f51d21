"""The method any-shape on real satellites, whose axes nobody knows: it is tested by what it foretells.

Arguments: pairs of an MMT-9 file and a file of elements.
"""

import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np

from benchmarks.any_shape import period_of
from benchmarks.measure import print_table
from glintpipe import api
from glintpipe.data.arrays import Array, angle_between, angles_from_direction
from glintpipe.data.passes import Pass
from glintpipe.data.timescales import SECOND_US
from glintpipe.settings.sun import SUN_MAG
from glintpipe.stages.spin_axis.science.any_shape import turns
from glintpipe.stages.spin_axis.science.any_shape.curves import curves_of
from glintpipe.stages.spin_axis.science.any_shape.errors import Solution, solutions_of
from glintpipe.stages.spin_axis.science.any_shape.season import spins_of
from glintpipe.stages.spin_axis.science.any_shape.solve import dates_of, fit_season, seasons_of
from glintpipe.stages.spin_axis.science.any_shape.timing import PassTiming, azimuths
from glintpipe.stages.spin_axis.science.cone.solve import usable_passes
from glintpipe.stages.spin_axis.settings import SpinAxis

MMT9 = api.Site(43.649861, 41.4314722, 2030)
_FEWEST_PASSES = 4
_UNSEEN_PASSES = 2  # of a season: the longest that have a period


def _best(passes: list[Pass], periods_s: Array, chosen: Array) -> Solution:
    """Whether or not the product would stand by it."""
    curves = curves_of([passes[k] for k in chosen], "none", SUN_MAG)
    return solutions_of(spins_of(curves, periods_s[chosen], SpinAxis()), 0)[0]


def _timing_errors_ms(passes: list[Pass], periods_s: Array, k: int) -> tuple[float, float]:
    """For a pass that the fit never saw: by the fit, and by the others' trend of period. Each gets a free phase."""
    curves, others = curves_of(passes, "none", SUN_MAG), np.delete(np.arange(len(passes)), k)
    apparent = turns.apparent_rates(curves, turns.from_periods(curves, periods_s))
    seen, shift_s = (
        PassTiming.of(curves.of_passes([k]), apparent[k]),
        passes[others[0]].start_tai_us - passes[0].start_tai_us,
    )
    spin = _best(passes, periods_s, others).at(curves.middles_s[k] - shift_s / SECOND_US)
    turned = 2 * np.pi / spin.period_s * seen.since_s - np.unwrap(azimuths(spin.candidate.pole[None], seen.bisector)[0])
    ratio = apparent[k] * spin.period_s / (2 * np.pi)
    trend = np.polynomial.Polynomial.fit(curves.middles_s[others], apparent[others], 1)(curves.middles_s[k])
    foretold = turned * np.rint(2 * ratio) / 2, trend * seen.since_s
    by_fit, by_period = (1000 * np.std(seen.phase_rad - phase) / apparent[k] for phase in foretold)
    return by_fit, by_period


def season_row(name: str, passes: list[Pass]) -> tuple[object, ...]:
    periods_s, places = np.array([period_of(one) or np.nan for one in passes]), np.arange(len(passes))
    try:
        season = fit_season(passes, periods_s, SpinAxis())
        best = season.solutions[0].candidate
        verdict = "{:.0f}, {:.0f} ± {:.1f}".format(*angles_from_direction(best.pole), best.sigma_deg)
        verdict += f"; {len(season.allowed)} allowed"
    except api.InsufficientData as reason:
        verdict = str(reason).split(":")[0]
    halves, timed = "-", np.flatnonzero(np.isfinite(periods_s))
    with suppress(api.InsufficientData):
        first, second = (_best(passes, periods_s, places[k::2]).candidate for k in (0, 1))
        apart_deg = np.degrees(angle_between(first.pole, second.pole))
        halves = f"{apart_deg:.0f} ± {min(np.hypot(first.sigma_deg, second.sigma_deg), 180):.0f}"
    longest = sorted(timed, key=lambda k: -len(passes[k]))[:_UNSEEN_PASSES] if len(timed) > 1 else []
    errors = "; ".join("{:.0f}, {:.0f}".format(*_timing_errors_ms(passes, periods_s, k)) for k in longest)
    return name, dates_of(passes), len(passes), verdict, halves, errors


def seasons(arguments: list[str]) -> Iterator[tuple[str, list[Pass]]]:
    warnings.simplefilter("ignore")
    for photometry, elements in zip(arguments[::2], arguments[1::2], strict=True):
        passes = sorted(usable_passes(api.read_passes(photometry, MMT9, elements)), key=lambda one: one.start_tai_us)
        for run in (run for run in seasons_of(passes) if len(run) >= _FEWEST_PASSES):
            yield Path(photometry).stem, [passes[k] for k in run]


if __name__ == "__main__":
    header = (
        "File",
        "Season",
        "Passes",
        "Axis (deg)",
        "Halves apart (deg)",
        "Unseen passes: by the fit, by a period (ms)",
    )
    with ProcessPoolExecutor() as pool:
        print_table("Real satellites", header, pool.map(season_row, *zip(*seasons(sys.argv[1:]), strict=True)))
