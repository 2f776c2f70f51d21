"""Snakemake's flags mean what they mean there, and never leave stale results looking fresh."""

import os
import subprocess
import sys

import pytest

from glintpipe.cli.flags import arranged
from glintpipe.cli.main import main
from support.campaigns import HEADER, command, rows_of, run, table, write_config


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    folder = tmp_path_factory.mktemp("campaign")
    (folder / "a.csv").write_text(HEADER + rows_of(0))
    write_config(folder, {"a": {"photometry": "a.csv"}})
    (blocked := folder / "no-folder").touch()
    run(folder, env=os.environ | {"XDG_CACHE_HOME": str(blocked)})
    return folder


def test_the_campaign_is_found_among_flags_and_their_values(root):
    assert arranged(["-j", "1", str(root), "-npc2"]) == [str(root), "-j", "1", "-n", "-p", "-c2"]


def test_a_graph_stands_alone_on_standard_output(root):
    said = subprocess.run(command(root, "--rulegraph"), capture_output=True, text=True, check=True).stdout
    assert said.strip().startswith("digraph") and said.strip().endswith("}")


def test_jobs_set_the_cores_and_a_partition_may_have_any_name(root):
    said = run(root, "-j", "1", "-npF", "--default-resources", "slurm_partition='all'")
    assert "--cores" not in said and "job.py" in said and "slurm_partition=all" in said


@pytest.mark.parametrize("flags", ["-c 0", "-c0", "--cores=-1", "-c two", "-j 0", "--jobs=0"])
def test_a_count_that_would_start_no_job_is_refused(root, flags, capsys):
    assert main(["run", str(root), *flags.split()]) == 1
    assert "a whole number from 1 up" in capsys.readouterr().err


def test_a_workflow_profile_of_the_users_own_is_used(root, tmp_path):
    (tmp_path / "config.yaml").write_text("printshellcmds: true")
    assert "job.py" in run(root, "-nF", f"--workflow-profile={tmp_path}")


def test_after_an_edit_touch_is_refused_and_a_report_is_of_fresh_results(root):
    lines = (root / "a.csv").read_text().splitlines(keepends=True)
    (root / "a.csv").write_text("".join(lines[:-1]))
    assert "stale" in run(root, "--touch", expect=1)
    run(root, "--report", "snakemake.html")
    assert int(table(root, "passes")[0]["points"]) == len(lines) - 2 and (root / "snakemake.html").exists()


def test_without_the_ray_tracer_only_a_body_that_shades_itself_is_refused():
    program = """
import sys
sys.modules["embreex"] = None
from glintpipe import api
box = {"box": [1, 1, 1], "brdf": {"model": "lambert", "albedo": 0.3}}
print(api.make_body({"components": {"a": box}}).convex)
api.make_body({"components": {"a": box, "b": box | {"offset_m": [3, 0, 0]}}})
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=False)
    assert done.stdout == "True\n" and "InputError" in done.stderr and "ARM Linux" in done.stderr
