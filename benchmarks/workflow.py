"""What the workflow itself costs. The argument is the number of nights to grow to; 1000 takes about half an hour."""

import compileall
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import scenes
from benchmarks.measure import print_table
from glintpipe.campaign.code import PACKAGE
from glintpipe.data.timescales import DAY_US
from glintpipe.simulate.eossa import write_eossa
from glintpipe.simulate.observing import blank_pass, observed, random_state
from glintpipe.simulate.scenario import Orbit
from glintpipe.simulate.windows import elements_of, pass_starts

Row = tuple[object, ...]
_ORBIT = Orbit(19_000, 19_500, 64, 40)
_PLAIN = "objects:\n  box:\n    photometry: data/*.fits\n"
# The box does not keep this law. `growth` times all the stages over all nights, on objects that suit them.
_WITH_A_LAW = """\
    body: {components: {bus: {box: [1, 1.5, 2.2], brdf: {model: phong, diffuse: 0.4, specular: 0.3, exponent: 100}}}}
    pointing: {primary: {axis: [0, 0, 1], towards: nadir}, secondary: {axis: [1, 0, 0], towards: velocity}}
    reflectance: {}
"""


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
    """A glinting box in a steady spin. A quarter of the samples show no lit face, and are empty."""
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
    (root / "config.yaml").write_text(_PLAIN)


def unit_s() -> float:
    """U."""
    return least("-c", "import pandas, astropy.coordinates, matplotlib.pyplot")


def run(root: Path, *flags: str) -> Cost:
    return cost_of("-m", "glintpipe", "run", root, *flags)


def in_child(statements: str, folder: Path) -> None:
    """A child's peak memory starts from its parent's, so the parent does nothing large itself."""
    checkout = str(Path(__file__).resolve().parents[1])
    cost_of(
        "-c",
        f"import sys; sys.path.append({checkout!r}); from benchmarks.workflow import *; {statements}",
        folder=folder,
    )


def with_a_law(root: Path) -> Cost:
    (root / "config.yaml").write_text(_PLAIN + _WITH_A_LAW)
    return run(root)


def rows(scratch: Path, most_nights: int) -> Iterator[Row]:
    compileall.compile_dir(PACKAGE, quiet=1)  # as an installation does
    unit = unit_s()
    (scratch / "Snakefile").write_text("rule all:\n    input: []\n")
    bare_s = least("-m", "snakemake", "--cores", "1", folder=scratch)
    write_nights(root := scratch / "nights", 0, 100)
    full, unit = run(root), min(unit, unit_s())
    yield "U, and a bare Snakemake start", f"{unit:.2f} s and {bare_s:.2f} s", "none"
    yield (
        "A night of 1,000 samples, as a hundredth of a whole run",
        f"{full.cpu_s / 100 / unit:.1f} U; {full.peak_mb:.0f} MB",
        "1.3 U",
    )
    yield "Nothing to do, 100 nights", f"{least('-m', 'glintpipe', 'run', root) / bare_s:.1f} bare starts", 3
    # With any flag of its own, Snakemake gets the whole campaign at once and decides for itself.
    yield "The same, left to Snakemake", f"{run(root, '--keep-going').cpu_s / bare_s:.1f} bare starts", "none"
    whole = run(root, "--forceall").cpu_s / full.cpu_s
    yield "The 100 nights by Snakemake's own command, without batches", f"{whole:.2f} of the full run", "none"
    write_nights(root, 100, 101)
    added = run(root)
    yield "One night added to 100", f"{added.cpu_s / full.cpu_s:.3f} of the full run", 0.1
    law = with_a_law(root)
    yield "A law and reflectance switched on", f"{law.cpu_s / unit:.0f} U; {law.peak_mb:.0f} MB", "none"
    if most_nights > 200:
        in_child(f"write_nights(Path('.'), 101, {most_nights - 51})", root)
        in_child("from scenes.jobs import perform_pending; list(perform_pending())", root)
        run(root)
        in_child(f"write_nights(Path('.'), {most_nights - 51}, {most_nights - 1})", root)
        grown, size = run(root), (root / "results/report.html").stat().st_size / 1e6
        result = f"{grown.cpu_s / 50 / unit:.1f} U; {grown.peak_mb:.0f} MB; a report of {size:.0f} MB"
        yield f"A night, as a fiftieth of adding the last 50 of {most_nights}", result, "as at 100"
        in_child(f"write_nights(Path('.'), {most_nights - 1}, {most_nights})", root)
        yield (
            f"One night added, making {most_nights}",
            f"{run(root).cpu_s / added.cpu_s:.1f} times the same at 100",
            "10 or less",
        )
        yield f"Nothing to do, {most_nights} nights", f"{run(root).cpu_s / bare_s:.1f} bare starts", "linear"
        more = with_a_law(root)
        result = f"{more.cpu_s / law.cpu_s:.1f} times the same at 100; {more.peak_mb:.0f} MB"
        yield f"A law and reflectance switched on, {most_nights} nights", result, "10 or less"
    for samples in (100_000, 1_000_000):
        (root := scratch / str(samples)).mkdir()
        in_child(f"write_nights(Path('.'), 0, 1, {samples}, 0.005)", root)
        dense = run(root)
        yield (
            f"{samples:,} samples in one night",
            f"{dense.cpu_s / unit:.0f} U; {dense.peak_mb:.0f} MB",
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
