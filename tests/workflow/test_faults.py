import json
import os
import resource
import shutil
import signal
import subprocess
import time
from contextlib import suppress
from hashlib import sha256

import psutil
import pytest

from support.browser import opened
from support.campaigns import HEADER, NIGHTS, command, job_stamps, result_files, rows_of, run, table, write_config

AWKWARD = '=../it\'s "a" $(touch pwned) {object} <img src=x onerror=alert(1)> Союз'
FILE = "@ $HOME {x} `id` 'a' <b>夜.csv"


@pytest.fixture
def root(tmp_path):
    folder = tmp_path / "my campaign"
    folder.mkdir()
    (folder / "one.csv").write_text(HEADER + rows_of(0) + rows_of(1))
    write_config(folder, {"a b": {"photometry": "*.csv", "site": "home"}})
    return folder


def test_bad_files_and_awkward_names_stay_text_and_stop_nothing(root):
    (root / "one.csv").unlink()
    (root / FILE).write_text(HEADER.replace("note", "pass") + rows_of(0).replace(",\n", ",-2+3</canvas>\n"))
    bad = {
        "empty.csv": b"",
        "picture.csv": b"\x89PNG\r\n\x1a\n" + bytes(500),
        "cut.fits": b"SIMPLE  =                    T" + b" " * 900,
    }
    for name, content in bad.items():
        (root / name).write_bytes(content)
    objects = {AWKWARD: {"photometry": ["*.csv", "*.fits", "nowhere/*.csv"], "site": "home", "inversion": {}}}
    write_config(root, objects, name="<script>alert(1)</script>", vector_plots=True)
    inputs = {path: path.read_bytes() for path in root.iterdir()}
    said = run(root)

    failed = [row["reason"] for row in table(root, "status") if row["status"] == "failed"]
    assert sorted(reason.split(":")[0].split(",")[0] for reason in failed) == sorted([*bad, "nowhere/*.csv"])
    assert all(reason in said for reason in failed)
    assert [row["status"] for row in table(root, "status") if row["stage"] == "inversion"] == ["skipped"]
    assert {path: path.read_bytes() for path in root.iterdir() if path.is_file()} == inputs
    assert list(root.parent.iterdir()) == [root] and not list(root.rglob("pwned"))
    assert next(root.glob("results/*/*/glints.pdf")).read_bytes().startswith(b"%PDF")
    assert [(row["object"], row["pass"]) for row in table(root, "passes")] == [(AWKWARD, "-2+3</canvas>")]
    assert (root / "results/tables/sources.csv").read_text().splitlines()[1].startswith("\"'=../")
    assert f",'-2+3</canvas>,'{FILE}," in (root / "results/tables/sources.csv").read_text()
    provenance = json.loads((root / "results/provenance.json").read_text())
    assert provenance["input_sha256"][FILE] == sha256(inputs[root / FILE]).hexdigest()
    assert provenance["format_version"] == 6 and provenance["versions"]["astropy-iers-data"]

    write_config(root, objects, name="<script>alert(1)</script>", vector_plots=True, strict=True)
    assert "`strict` is set" in run(root, expect=1)
    with opened(root / "results/report.html") as page:
        assert (
            page.inner_text("h1") == "<script>alert(1)</script>" and page.inner_text(".summary tbody th a") == AWKWARD
        )
        assert "empty.csv" in page.inner_text("#failures") and page.locator("#failures").bounding_box()["y"] < 300


def test_nothing_readable_is_an_error_with_a_report(root):
    (root / "one.csv").write_text("")
    assert "Nothing could be read" in run(root, expect=1)
    assert (root / "results/tables/glints.csv").read_text().startswith("object,night,pass,peak_utc,")
    assert "one.csv" in (root / "results/report.html").read_text()


def test_a_bad_config_stops_before_any_job(root):
    write_config(root, {"a": {"photometry": "*.csv", "inverison": {}}})
    said = run(root, expect=1)
    assert "objects.a.inverison: unknown key; did you mean `inversion`?" in said and "Traceback" not in said
    assert not job_stamps(root)


def test_a_second_run_is_refused_and_a_killed_one_is_finished(root, tmp_path):
    clean = shutil.copytree(root, tmp_path / "clean")
    with subprocess.Popen(command(root, "--cores", "1"), stdout=subprocess.DEVNULL, start_new_session=True) as first:
        while len(job_stamps(root)) < 3 and first.poll() is None:
            time.sleep(0.05)
        os.killpg(first.pid, signal.SIGSTOP)
        try:
            assert f"another run is at work here (process {first.pid} on " in run(root, expect=1)
        finally:
            os.killpg(first.pid, signal.SIGKILL)
    assert list((root / ".snakemake/locks").iterdir()) and not (root / "results/report.html").exists()
    earliest = min(job_stamps(root).items(), key=lambda item: item[1])
    run(root)
    assert earliest in job_stamps(root).items()
    run(clean)
    assert result_files(root) == result_files(clean)


def test_no_process_outlives_a_killed_command(root):
    with subprocess.Popen(command(root, "--cores", "1"), stdout=subprocess.DEVNULL) as first:
        while not job_stamps(root) and first.poll() is None:
            time.sleep(0.05)
        children = psutil.Process(first.pid).children(recursive=True)
        first.kill()

    def is_at_work(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE

    while any(map(is_at_work, children)):
        time.sleep(0.05)
    assert children and len(job_stamps(root)) < 6 and not (root / "results/report.html").exists()


def test_a_failing_write_leaves_nothing_half_written(root):
    """A limit on the size of files stands in for a full disk, which only root could arrange."""
    (root / "one.csv").write_text(HEADER + rows_of(0))
    run(root, "-n")  # the plan's own files are larger than the limit

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (36_000, 36_000))

    said = run(root, expect=1, preexec_fn=limit)
    assert "File too large" in said and "Traceback" not in said
    assert not list(root.rglob("*.partial")) and ("a b", NIGHTS[0], "ingest") in job_stamps(root)
    kept = result_files(root)
    run(root)
    assert kept.items() <= result_files(root).items() and len(table(root, "passes")) == 1
