"""Real crossings of the Earth's shadow, with the ranges of their known orbits."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from glintpipe import api
from glintpipe.data.passes import Pass
from glintpipe.data.timescales import SECOND_US, parse_utc
from glintpipe.stages.shadow_ranging.science.crossings import Event
from scenes import MMT9

SITES = {"leo": MMT9, "geo": api.Site(48.5635505, 22.453751, 231.1325)}


@dataclass(frozen=True)
class Crossing:
    one: Pass
    kind: str
    range_km: np.polynomial.Polynomial  # on the pass's clock

    def error(self, event: Event) -> float:
        return event.fixes[0].range_km / self.range_km((event.tai_us - self.one.start_tai_us) / SECOND_US) - 1


def crossings(folder: Path, name: str) -> Iterator[Crossing]:
    passes = [one for path in sorted(folder.glob(f"photometry/{name}_*")) for one in api.read_passes(path, SITES[name])]
    for case in json.loads((folder / "truth.json").read_text())[name]["real_crossings"]:
        one = min(passes, key=lambda one: abs(one.start_tai_us - parse_utc(case["utc"])))
        seconds = np.array(case["seconds"]) + (parse_utc(case["utc"]) - one.start_tai_us) / SECOND_US
        yield Crossing(one, case["kind"], np.polynomial.Polynomial.fit(seconds, case["range_km"], 4))
