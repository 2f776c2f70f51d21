"""Periods and rate bounds on real passes: what is found, what other nights add, and what must not be found."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import print_table
from glintpipe import api
from glintpipe.data.passes import Pass
from glintpipe.data.timescales import DAY_US
from glintpipe.stages.period.science.search import find_period
from glintpipe.stages.rates.science import pass_rates
from glintpipe.stages.rates.settings import RateAssumptions
from glintpipe.stages.spin_history.science.history import spin_history
from glintpipe.stages.spin_history.science.result import MeasuredPeriod
from glintpipe.stages.spin_history.science.weak_passes import expected_s, period_within

_WRONG_FACTORS = (0.81, 1.23, 1.37)
_FILES = {
    "TOPEX": ("result_22076_20240730_UT212240.phV", None),
    "A Centaur": ("satellite-4983_R-B.txt", "6797.tle"),
    "Iridium 17": ("satellite-1696_INACT.txt", "24870.tle"),
}


def _or_none(find: Callable[..., Any], *given: Any) -> Any:
    with suppress(api.InsufficientData):
        return find(*given)
    return None


def _spinner(passes: list[Pass]) -> Iterator[object]:
    periods = [_or_none(find_period, one) for one in passes]
    found = [(one, period) for one, period in zip(passes, periods, strict=True) if period]
    history = spin_history(
        [MeasuredPeriod(o.start_tai_us / DAY_US, p.period_s, p.sigma_s, 0, p.ambiguous) for o, p in found]
    )
    weak = [one for one, period in zip(passes, periods, strict=True) if not period]
    ranges = [
        (one, np.array(within)) for one in weak if (within := _or_none(expected_s, history, one.start_tai_us / DAY_US))
    ]
    helped = [
        sum(bool(_or_none(period_within, one, *k * within)) for one, within in ranges) for k in (1, *_WRONG_FACTORS)
    ]
    bounds = [pass_rates(one, api.find_glints(one), RateAssumptions()) for one, _ in found]
    shares = np.array(
        [
            b.rate_min_rad_s * e.period_s / (2 * np.pi)
            for b, e in zip(bounds, history.entries, strict=True)
            if b.rate_min_rad_s > 0 and not b.may_be_stars
        ]
    )
    yield from (f"{len(found)} of {len(passes)}", sum(entry.harmonic != 1 for entry in history.entries), helped[0])
    yield f"{sum(helped[1:])} of {len(_WRONG_FACTORS) * len(ranges)}"
    yield from (f"{np.sum(shares < 1)} of {len(shares)}", f"{np.median(shares):.2f}, {shares.max():.2f}")


def main(real: str, steady: str) -> None:
    warnings.simplefilter("ignore")
    header = (
        "Object",
        "With a period",
        "At another harmonic",
        "Helped",
        "Helped to a wrong period",
        "Least rate below the period's",
        "Their ratio: median, most",
    )
    rows = [
        (name, *_spinner(api.read_passes(Path(real, "photometry", file), None, orbit and Path(real, "orbits", orbit))))
        for name, (file, orbit) in _FILES.items()
    ]
    print_table("Real spinners", header, rows)
    tracks = [one for path in sorted(Path(steady).rglob("*.csv")) for one in api.read_passes(path)]
    print(
        f"Real steady tracks with a period: {sum(bool(_or_none(find_period, one)) for one in tracks)} of {len(tracks)}"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
