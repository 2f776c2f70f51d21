"""Small campaigns on disk, and real runs of them."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import yaml
from sgp4.exporter import export_tle

import scenes
from glintpipe.data.timescales import iso_utc
from glintpipe.geometry.orbit import satellite_of
from glintpipe.outputs.csvtable import read_rows

PASSES = scenes.orbital_passes(4, duration_s=60, cadence_s=0.2)
NIGHTS = [str(np.datetime64(one.utc_at(-12 * 3600), "D")) for one in PASSES]
HEADER = "time_utc,mag,mag_err,note\n"


def rows_of(night, period_s=6.0, padding=0):
    """A pass with a period and a glint in each turn. `padding` lengthens every row."""
    one = PASSES[night]
    flux = 1 + 0.3 * np.sin(2 * np.pi * one.time_s / period_s) + 9 * np.exp(-8 * (one.time_s % period_s - 3) ** 2)
    mag = 7 - 2.5 * np.log10(flux) + 0.02 * np.random.default_rng(night).normal(size=len(one))
    return "".join(
        f"{time},{value:.4f},0.02,{'x' * padding}\n"
        for time, value in zip(iso_utc(one.samples.tai_us), mag, strict=True)
    )


def tle_of(elements):
    return "\n".join(export_tle(satellite_of(elements, 99_000))) + "\n"


def write_config(root, objects, **top):
    sites = {"home": vars(scenes.SITE)}
    (root / "config.yaml").write_text(yaml.safe_dump({"sites": sites, "objects": objects, **top}, sort_keys=False))


def command(root, *flags):
    return [sys.executable, "-m", "glintpipe", "run", str(root), *flags]


def run(root, *flags, expect=0, **options):
    done = subprocess.run(command(root, *flags), capture_output=True, text=True, check=False, **options)
    assert done.returncode == expect, done.stdout + done.stderr
    return done.stdout + done.stderr


def job_stamps(root):
    """When each job last wrote its status file, by (object folder, night, stage)."""
    results = Path(root, "results")
    places = ((path.relative_to(results).parts, path) for path in results.glob("[!.]*/**/work/*.json"))
    return {
        (parts[0], parts[1] if len(parts) == 4 else "", path.stem): path.stat().st_mtime_ns for parts, path in places
    }


def recomputed(root, *flags, **options):
    before = job_stamps(root)
    run(root, *flags, **options)
    return {job for job, stamp in job_stamps(root).items() if before.get(job) != stamp}


def rows(name):
    """Of the one object's table, after `perform`."""
    return read_rows(next(Path("results").rglob(f"{name}.csv")))


def table(root, name):
    return read_rows(Path(root, "results", "tables", f"{name}.csv"))


def result_files(root):
    """Everything that a user gets, logs and the cache apart."""
    results = Path(root, "results")
    paths = (
        path
        for path in results.rglob("*")
        if path.is_file() and not {"logs", ".cache"} & set(path.relative_to(results).parts)
    )
    return {path.relative_to(results).as_posix(): path.read_bytes() for path in paths}
