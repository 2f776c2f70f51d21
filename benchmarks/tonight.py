"""What one more night costs an object of 100, with the slow stages on. Name cases to run only those."""

import compileall
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import yaml

import scenes
from benchmarks.measure import print_table
from benchmarks.workflow import run, unit_s
from glintpipe.api import make_body
from glintpipe.campaign.code import PACKAGE
from glintpipe.data.arrays import direction_from_angles
from glintpipe.data.passes import Pass
from glintpipe.data.timescales import DAY_US
from glintpipe.simulate.campaign import flat_spin
from glintpipe.simulate.eossa import write_eossa
from glintpipe.simulate.observing import blank_pass, observed, random_state
from glintpipe.simulate.scenario import Orbit
from glintpipe.simulate.windows import elements_of, pass_starts
from scenes.rough_bodies import roughened, through_haze

_NIGHTS = 100
_PAINT = {"model": "ashikhmin-shirley", "diffuse": 0.5, "specular": 0.15, "exponent": 80}
_BOX = {"inertia": [7.1, 5.8, 3.3], "components": {"hull": {"box": [1, 1.5, 2.2], "brdf": _PAINT}}}


def _spinner(seasons: int) -> Iterator[Pass]:
    """Runs of nights, a year apart. The last has the night that is added."""
    rng = np.random.default_rng(0)
    body = scenes.glossy_box(rng)
    for season, nights in enumerate(np.array_split(np.arange(_NIGHTS + 1), seasons), 1 - seasons):
        elements = elements_of(Orbit(6000, 7000, 98, 200), scenes.EPOCH + season * 365 * DAY_US)
        for _, start in zip(nights, pass_starts(elements, scenes.SITE, 150), strict=False):
            state = flat_spin(direction_from_angles(230, 25), 0.6, rng.uniform(0, 7), body.moments())
            yield observed(blank_pass(elements, scenes.SITE, start, 150, 0.15, 0.1), body, state.path, rng, 0.03)


def _tumbler() -> Iterator[Pass]:
    rng = np.random.default_rng(0)
    true = roughened(make_body(_BOX), rng, 1.0)
    for blank in scenes.orbital_passes(_NIGHTS + 1):
        state = random_state(rng, rng.uniform(0.05, 0.3), true.moments())
        yield through_haze(observed(blank, true, state.path, rng, 0.03), rng, 1.0)


CASES = {
    "season": ("`spin_axis`, in one season", lambda: _spinner(1), {"spin_axis": {}}),
    "years": ("`spin_axis`, in five seasons", lambda: _spinner(5), {"spin_axis": {}}),
    "rough": ("The inversion of a rough body", _tumbler, {"body": _BOX | {"sigma": {}}, "inversion": {}}),
}


def row(case: str) -> tuple[str, ...]:
    label, passes, settings = CASES[case]
    *earlier, tonight = passes()
    with TemporaryDirectory() as scratch:
        root = Path(scratch)
        (root / "config.yaml").write_text(yaml.safe_dump({"objects": {"a": {"photometry": "*.fits"} | settings}}))
        for number, one in enumerate(earlier):
            write_eossa(root / f"{number}.fits", one)
        full_s = run(root, "--cores", "1").cpu_s
        write_eossa(root / "tonight.fits", tonight)
        added_s = run(root, "--cores", "1").cpu_s
    return label, f"{full_s:.0f} s", f"{added_s:.0f} s, {added_s / unit_s():.0f} U", f"{added_s / full_s:.2f}"


if __name__ == "__main__":
    compileall.compile_dir(PACKAGE, quiet=1)  # as an installation does
    header = ("Stage", f"{_NIGHTS} nights", "One more", "Its share")
    print_table("Tonight's night, in CPU time", header, map(row, sys.argv[1:] or CASES))
