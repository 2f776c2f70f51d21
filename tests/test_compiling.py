import inspect
import os
import subprocess
import sys

from glintpipe.kernels import jit
from support.shared import ROOT

LIGHT_CURVE = """
import sys
import scenes
sys.stdout.buffer.write(scenes.tumbler(0)[0].samples.flux.tobytes())
"""


def test_the_run_that_compiles_and_the_next_give_the_same_bits(tmp_path):
    def run():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        done = subprocess.run(
            [sys.executable, "-c", LIGHT_CURVE], cwd=ROOT, env=environment, capture_output=True, check=True
        )
        return done.stdout, {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nbc")}

    light, compiled = run()
    assert light and compiled
    assert run() == (light, compiled)


def test_another_processor_has_its_own_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    ours = inspect.unwrap(jit.cache_folder)()
    monkeypatch.setattr(jit.llvm, "get_host_cpu_name", lambda: "another")
    assert inspect.unwrap(jit.cache_folder)() != ours
