"""Results that a released glintpipe wrote, taken up by this one."""

import json
import os
import subprocess
import tarfile
from contextlib import suppress
from io import BytesIO

import pytest

from glintpipe.api import open_results
from glintpipe.cli.main import main
from glintpipe.data.timescales import parse_utc
from support.campaigns import HEADER, PASSES, rows_of, run, table, tle_of, write_config
from support.shared import ROOT

RELEASES = {1: "9e27752", 2: "36b1fdc", 3: "63d1ccd", 4: "3583c00", 5: "f8e7d2e"}  # by the format of their results
# From format 4 on, one pass gives a region of most of the sky. Its numbers depend on the random draws, unlike these.
LABELS_OF_THE_REGION = {
    "spin_axis": ("object", "method", "rank", "nights", "epoch_utc", "ambiguous"),
    "axis_history": ("object", "night", "epoch_utc", "season", "moving", "ambiguous"),
    "axis_evidence": ("object", "evidence", "passes", "ambiguous"),
    "settling_passes": ("object", "site"),
}


def value_of(column, cell):
    with suppress(ValueError):
        return parse_utc(cell) if cell and column.endswith("_utc") else float(cell)
    return cell


def near(column, cell):
    """A fit may stop a little elsewhere than it did: within a thousandth, or a tenth of a millisecond.

    Errors and significances follow from where it stopped, and get a hundredth.
    """
    if isinstance(value := value_of(column, cell), str):
        return value
    share = 1e-2 if "sigma" in column or column == "significance" else 1e-3
    return pytest.approx(value, abs=100) if column.endswith("_utc") else pytest.approx(value, rel=share)


@pytest.mark.parametrize("results_format", RELEASES)
def test_a_run_keeps_every_file_row_and_column_of_an_earlier_format(tmp_path, capsys, results_format):
    archive = subprocess.run(["git", "archive", RELEASES[results_format]], cwd=ROOT, capture_output=True, check=False)
    if archive.returncode:
        pytest.skip("the release is not in this checkout's history")
    with tarfile.open(fileobj=BytesIO(archive.stdout)) as release:
        release.extractall(tmp_path / "release", filter="data")
    (root := tmp_path / "campaign").mkdir()
    (root / "a.csv").write_text(HEADER + rows_of(0))
    (root / "a.tle").write_text(tle_of(PASSES[0].elements[0]))
    write_config(root, {"a": {"photometry": "a.csv", "site": "home", "elements": "a.tle", "spin_axis": {}}})

    def stored():
        results = root / "results"
        files = {path for path in results.rglob("*.*") if ".cache" not in path.parts and path.suffix != ".log"}
        tables = {path.stem: table(root, path.stem) for path in (results / "tables").iterdir()}
        return json.loads((results / "provenance.json").read_text())["format_version"], files, tables

    run(root, env=os.environ | {"PYTHONPATH": str(tmp_path / "release/src")})
    (root / "results/a/my notes.txt").write_text("mine")
    old_format, old_files, old_tables = stored()
    opened = open_results(root)
    assert len(opened["glints"]) == len(old_tables["glints"]) and len(opened["lightcurve"]) == len(PASSES[0])
    assert main(["run", str(root), "-n"]) == 0 and "a, 2024-09-10" in capsys.readouterr().out
    assert main(["run", str(root)]) == 0
    new_format, new_files, new_tables = stored()
    assert (old_format, new_format) == (results_format, 6) and old_files < new_files and old_tables["glints"]
    # Where a release refused an axis there is now a region, so a table that was empty may have rows.
    for name in (name for name, rows in old_tables.items() if rows and name != "status"):
        for old, new in zip(old_tables[name], new_tables[name], strict=True):
            assert set(old) <= set(new)
            keys = set(old) & set(LABELS_OF_THE_REGION.get(name, old) if results_format >= 4 else old)
            assert {key: value_of(key, new[key]) for key in keys} == {key: near(key, old[key]) for key in keys}
