"""What the workflow itself costs. The argument is the number of nights to grow to; 1000 takes half an hour."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks import scenes
from benchmarks.measure import print_table
from glintpipe.data.timescales import DAY_US
from glintpipe.simulate.eossa import write_eossa
from glintpipe.simulate.observing import blank_pass, observed, random_state
from glintpipe.simulate.scenario import Orbit
from glintpipe.simulate.windows import elements_of, pass_starts

Row = tuple[object, ...]
_ORBIT = Orbit(19_000, 19_500, 64, 40)


@dataclass(frozen=True)
class Cost:
    cpu_s: float  # of the command and all that it started
    peak_mb: float  # of its largest process


def cost_of(*words: object, folder: Path | None = None) -> Cost:
    with subprocess.Popen(
        [sys.executable, *map(str, words)], cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as child:
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise RuntimeError(f"{words} failed")
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def least(*words: object, folder: Path | None = None) -> float:
    return min(cost_of(*words, folder=folder).cpu_s for _ in range(5))


def write_nights(root: Path, first: int, last: int, samples: int = 1000, cadence_s: float = 0.1) -> None:
    """A glinting box in a steady spin, so that every default stage has its full work to do."""
    body, start = scenes.glossy_box(np.random.default_rng(0), (300, 1000)), scenes.EPOCH - 1500 * DAY_US
    for night in range(first, last):
        rng, elements = np.random.default_rng(night), elements_of(_ORBIT, start + night * DAY_US)
        turned = (
            Orbit(19_000, 19_500, 64, node, 0, anomaly) for node in range(0, 360, 60) for anomaly in range(0, 360, 60)
        )
        # Each night has its own elements, turned until that very night has a pass.
        while (
            begin := next(pass_starts(elements, scenes.SITE, samples * cadence_s))
        ) > elements.epoch_tai_us + 1.4 * DAY_US:
            elements = elements_of(next(turned), elements.epoch_tai_us)
        blank = blank_pass(elements, scenes.SITE, begin, samples * cadence_s, cadence_s, 0.8 * cadence_s)
        write_eossa(
            root / f"data/{night}.fits", observed(blank, body, random_state(rng, 0.6, np.ones(3)).path, rng, 0.03)
        )
    (root / "config.yaml").write_text("objects: {box: {photometry: data/*.fits}}\n")


def run(root: Path) -> Cost:
    return cost_of("-m", "glintpipe", "run", root)


def rows(scratch: Path, most_nights: int) -> Iterator[Row]:
    unit_s = least("-c", "import pandas, astropy.coordinates, matplotlib.pyplot")
    (scratch / "Snakefile").write_text("rule all:\n    input: []\n")
    bare_s = least("-m", "snakemake", "--cores", "1", folder=scratch)
    yield "U, and a bare Snakemake start", f"{unit_s:.2f} s and {bare_s:.2f} s", "none"

    write_nights(root := scratch / "nights", 0, 100)
    full = run(root)
    yield (
        "A night of 1,000 samples, as a hundredth of a whole run",
        f"{full.cpu_s / 100 / unit_s:.1f} U; {full.peak_mb:.0f} MB",
        "4 U",
    )
    yield "Nothing to do, 100 nights", f"{least('-m', 'glintpipe', 'run', root) / bare_s:.1f} bare starts", 3
    write_nights(root, 100, 101)
    yield "One night added to 100", f"{run(root).cpu_s / full.cpu_s:.3f} of the full run", 0.1
    if most_nights > 101:
        write_nights(root, 101, most_nights)
        grown = run(root)
        each = grown.cpu_s / (most_nights - 101) / unit_s
        size = (root / "results/report.html").stat().st_size / 1e6
        yield (
            f"A night, growing to {most_nights}",
            f"{each:.1f} U; {grown.peak_mb:.0f} MB; a report of {size:.0f} MB",
            "as at 100",
        )
        yield f"Nothing to do, {most_nights} nights", f"{run(root).cpu_s / bare_s:.1f} bare starts", "linear"
    for samples in (100_000, 1_000_000):
        # In a process of its own, since a child's peak memory starts from its parent's.
        root = scratch / str(samples)
        cost_of("-c", f"from benchmarks.workflow import *; write_nights(Path({str(root)!r}), 0, 1, {samples}, 0.005)")
        dense = run(root)
        yield (
            f"{samples:,} samples in one night",
            f"{dense.cpu_s / unit_s:.0f} U; {dense.peak_mb:.0f} MB",
            "linear; 1 GB",
        )


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        print_table(
            "The workflow, in CPU time",
            ("Measure", "Result", "Target"),
            rows(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 100),
        )


if __name__ == "__main__":
    main()
