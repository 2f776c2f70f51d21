"""The method any-shape and its forecast, on random spinners and on objects that are none.

Name sections to run only those. The solver is given the light curves and their geometry, and nothing of the body.
"""

import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.measure import print_table, seeds
from benchmarks.workflow import run, unit_s
from glintpipe.data.timescales import DAY_US
from glintpipe.errors import InsufficientData
from glintpipe.simulate.eossa import write_eossa
from glintpipe.stages.spin_forecast.science import forecast_spin
from glintpipe.stages.spin_history.science.history import spin_history
from glintpipe.stages.spin_history.science.result import MeasuredPeriod
from scenes import debris, spinners
from scenes.spin_solutions import FlashVerdict, Verdict, flash_verdicts, in_the_middle, period_or_none, solved

Row = tuple[object, ...]


def under_torques(seed: int) -> list[Verdict]:
    """In the season, and then on each day ahead."""
    truth, ahead = debris.draw(seed), slice(-len(debris.DAYS_AHEAD), None)
    try:
        found = solved(truth.passes)
    except InsufficientData:
        return [Verdict()] * (1 + len(debris.DAYS_AHEAD))
    timed = [
        (one.tai_at(one.time_s[-1] / 2) / DAY_US, period) for one in truth.passes if (period := period_or_none(one))
    ]
    history = spin_history(
        [MeasuredPeriod(day, each.period_s, each.sigma_s, each.synodic_shift_s, each.ambiguous) for day, each in timed]
    )
    forecasts = forecast_spin(history, [each.posterior for each in found.seasons], truth.tai_us[ahead])
    later = zip(forecasts, truth.poles[ahead], truth.periods_s[ahead], strict=True)
    return [
        in_the_middle(found, truth.passes, truth.poles, truth.periods_s),
        *(Verdict.of(each.axis, (each.period_s, each.period_sigma_s), *true) for each, *true in later),
    ]


def _summary(label: str, verdicts: list[Verdict]) -> Row:
    given, spots = [one for one in verdicts if np.isfinite(one.area_deg2)], [one for one in verdicts if one.is_spot]
    z_scores = np.abs([one.period_z for one in verdicts if np.isfinite(one.period_z)])
    return (
        label,
        f"{sum(one.held for one in given)} of {len(given)}",
        f"{np.median([one.area_deg2 for one in given]):.0f}",
        len(spots),
        "{:.1f}, {:.1f}".format(*np.median([(one.error_deg, one.sigma_deg) for one in spots], axis=0))
        if spots
        else "-",
        sum(one.is_confidently_wrong for one in verdicts),
        sum(one.error_deg < 3 for one in verdicts),
        f"{np.sum(z_scores < 2)}, {np.sum(z_scores < 3)} of {len(z_scores)}",
    )


_HEADER = (
    "Draws",
    "The 95 % region holds",
    "Median area (deg2)",
    "One spot",
    "Its median error, sigma (deg)",
    "Confidently wrong",
    "Within 3 deg",
    "Period within 2, 3 sigma",
)


def torques(pool: ProcessPoolExecutor) -> None:
    drawn = seeds(60)
    now, *later = zip(*pool.map(under_torques, drawn), strict=True)
    rows = [_summary("All 60", list(now))]
    rows += [
        _summary(orbit, [v for s, v in zip(drawn, now, strict=True) if s % 3 == k])
        for k, orbit in enumerate(debris.ORBITS)
    ]
    rows += [
        _summary(name, [v for s, v in zip(drawn, now, strict=True) if s % 2 == k])
        for k, name in enumerate(("plain", "cluttered"))
    ]
    rows += [_summary(f"{days} days ahead", list(each)) for days, each in zip(debris.DAYS_AHEAD, later, strict=True)]
    print_table("Under torques", _HEADER, rows)


def free_of_torques(seed: int, nights: int | None = None, drift_deg_per_day: float = 0.0) -> Verdict:
    truth = spinners.spinner(seed, nights, drift_deg_per_day=drift_deg_per_day)
    with suppress(InsufficientData):
        return in_the_middle(solved(truth.passes), truth.passes, truth.poles, truth.periods_s)
    return Verdict()


def steady(pool: ProcessPoolExecutor) -> None:
    drifts = partial(free_of_torques, nights=12, drift_deg_per_day=1.0)
    rows = [
        _summary("30 with a fixed axis", list(pool.map(free_of_torques, seeds(30)))),
        _summary("10 that drift a degree a day", list(pool.map(drifts, seeds(50)[40:]))),
    ]
    print_table("Free of the gravity gradient", _HEADER, rows)


def _with_five_seeds(draw: int) -> list[Verdict]:
    truth = debris.draw(draw)
    with suppress(InsufficientData):
        found = (solved(truth.passes, seed) for seed in range(5))
        return [in_the_middle(each, truth.passes, truth.poles, truth.periods_s) for each in found]
    return []


def sampling(pool: ProcessPoolExecutor) -> None:
    """How much the answer depends on the solver's own random numbers."""
    draws = [own for own in pool.map(_with_five_seeds, seeds(24)) if own]
    areas = np.array([[one.area_deg2 for one in own] for own in draws])
    ratios = areas.max(axis=1) / areas.min(axis=1)
    spots = [sum(one.is_spot for one in own) for own in draws]
    header = ("Draws", "Largest over smallest area: median, worst", "Always one spot", "Sometimes one spot")
    row = (len(draws), f"{np.median(ratios):.1f}, {ratios.max():.1f}", spots.count(5), sum(0 < n < 5 for n in spots))
    print_table("The same data with five seeds", header, [row])


def flashes_ahead(seed: int) -> list[FlashVerdict]:
    truth = debris.draw(seed, later_days=7)
    with suppress(InsufficientData):
        season = solved(truth.passes).seasons[-1]
        return flash_verdicts(season.posterior, season.flashes, truth.later, truth.periods_s[-1])
    return []


def print_flashes(verdicts: list[FlashVerdict]) -> None:
    rows: list[Row] = []
    for label, pairs in {
        "Passes": [(one.forecast.probability, one.flashes.any()) for one in verdicts],
        "Best moments": [(one.forecast.probabilities[one.best], one.flashes[one.best]) for one in verdicts],
        "All moments": [pair for one in verdicts for pair in zip(one.forecast.probabilities, one.flashes, strict=True)],
    }.items():
        forecast, came = np.transpose(pairs)
        for low, high in pairwise((0, 0.25, 0.5, 0.75, 1)):
            if (own := (forecast > low) & (forecast <= high)).any():
                rows.append((label, own.sum(), f"{forecast[own].mean():.2f}", f"{came[own].mean():.2f}"))
    print_table("Flashes in the week ahead", ("Of", "Count", "Forecast probability", "Share that flashed"), rows)
    z_scores = np.abs([one.rise_z for one in verdicts if one.flashes[one.best]])
    print(f"The rise at the best moment is within two sigma on {np.sum(z_scores < 2)} of {len(z_scores)} passes.")


def flashes(pool: ProcessPoolExecutor) -> None:
    print_flashes([one for own in pool.map(flashes_ahead, seeds(60)) for one in own])


def _impostor(kind: str, seed: int) -> tuple[bool, bool, bool]:
    """Whether it gets a region, whether that is a spot, and whether it holds a tumbler's angular momentum."""
    passes, momentum = (
        (debris.turning_antenna(seed, 1 + 2 * (seed % 4 == 0)), None)
        if kind == "antenna"
        else spinners.impostor(kind, seed)
    )
    with suppress(InsufficientData):
        season = solved(passes).best
        return True, not season.is_ambiguous, momentum is not None and season.posterior.region.holds(momentum)
    return False, False, False


def impostors(pool: ProcessPoolExecutor) -> None:
    counts = {"antenna": 24, "tumbler": 12, "still": 4, "noise": 4}
    rows = (
        (kind, count, *np.sum(list(pool.map(partial(_impostor, kind), seeds(count))), axis=0))
        for kind, count in counts.items()
    )
    print_table("No plain spinners", ("Kind", "Draws", "Get a region", "One spot", "It holds the momentum"), rows)


def _costs() -> Iterator[Row]:
    """A campaign is run without the stage, and then with it. That counts every job that the stage adds."""
    unit, cases = (
        unit_s(),
        {"A stage": debris.draw(3, 8, "low").passes, "A bus with clutter": debris.draw(21, 8, "low").passes},
    )
    for label, passes in (cases | {"A tumbler": spinners.impostor("tumbler", 0, 8, cadence_s=0.1)[0]}).items():
        with TemporaryDirectory() as scratch:
            root, costs = Path(scratch), []
            for k, one in enumerate(passes):
                write_eossa(root / f"{k}.fits", one)
            for section in ("", ", spin_axis: {}"):
                (root / "config.yaml").write_text(f"objects: {{a: {{photometry: '*.fits'{section}}}}}")
                costs.append(run(root))
            (root / "results/provenance.json").unlink()
            rest = run(root)
        yield label, f"{(costs[1].cpu_s - rest.cpu_s) / unit:.1f} U", f"{costs[1].peak_mb:.0f} MB"
    yield "U", f"{unit:.2f} s", ""


def cost(_: ProcessPoolExecutor) -> None:
    print_table("Eight passes of 2,400 samples, with figures", ("Object", "CPU time", "Memory"), _costs())


if __name__ == "__main__":
    sections = (cost, torques, sampling, flashes, steady, impostors)
    with ProcessPoolExecutor() as workers:
        for section in [each for each in sections if each.__name__ in sys.argv[1:]] or sections:
            section(workers)
