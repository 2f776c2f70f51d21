"""What a first run spends on compiling the kernels, beside the release 9e27752. It needs the checkout's history."""

import io
import os
import subprocess
import sys
import tarfile
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.measure import print_table

RELEASE, ROOT, TURNS = "9e27752", Path(__file__).resolve().parents[1], 3
# Through the public API, which both have. It prints the CPU time that numba has taken, after each step.
_WORK = """
import time
from numba.core import event
from glintpipe import api

class Clock(event.Listener):
    depth = total_s = 0
    def on_start(self, _):
        self.total_s -= time.process_time() * (self.depth == 0)
        self.depth += 1
    def on_end(self, _):
        self.depth -= 1
        self.total_s += time.process_time() * (self.depth == 0)

event.register("numba:compile", clock := Clock())
paint = {"model": "ashikhmin-shirley", "diffuse": 0.6, "specular": 0.08, "exponent": 60}
shell, wing = {"box": [0.2, 0.3, 0.4], "brdf": paint}, {"box": [0.2, 0.3, 0.01], "offset_m": [0, 0.3, 0], "brdf": paint}
passes = api.read_passes("resources/photometry/cubesat/20240910_2108.fits")
for parts, method in (({}, "auto"), ({}, "swarm"), ({"wing": wing}, "auto")):
    body = api.make_body({"inertia": [0.2, 0.16, 0.1], "components": {"shell": shell} | parts})
    api.invert(passes, body, api.Inversion(method=method, effort=0.1))
    print(clock.total_s)
"""
_STEPS = "`auto`, a convex body", "`swarm` too", "A body that shades itself too, as in the demo"


def compiling_s(tree: Path) -> list[float]:
    with TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(tree / "src")}
        said = subprocess.run(
            [sys.executable, "-c", _WORK], cwd=tree, env=environment, stdout=subprocess.PIPE, check=True
        )
    return [float(word) for word in said.stdout.split()]


def rows(released: Path) -> Iterator[tuple[str, str, str]]:
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(released, filter="data")
    then, now = np.min([[compiling_s(tree) for tree in (released, ROOT)] for _ in range(TURNS)], axis=0)
    for label, before_s, after_s in zip(_STEPS, then, now, strict=True):
        yield label, f"{after_s:.1f} s against {before_s:.1f} s: {after_s / before_s:.2f}", "0.5"


def main() -> None:
    with TemporaryDirectory() as released:
        print_table(f"Compiling, the least of {TURNS} turns", ("Kernels for", "Result", "Target"), rows(Path(released)))


if __name__ == "__main__":
    main()
