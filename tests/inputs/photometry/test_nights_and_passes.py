import io
import subprocess
import sys
from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from glintpipe.data import records
from glintpipe.data.photometry import Photometry, Samples
from glintpipe.inputs.photometry.assemble import assemble_passes
from glintpipe.inputs.photometry.nights import split_nights
from glintpipe.settings.site import Site
from support.reading import read, simulated_tle, table_text, tai_us, uzhhorod_text

EAST, WEST = Site(45, 30), Site(20, -150)
EVENING = int(tai_us("2024-07-30T21:00:00"))


def excerpt(seconds, flux=None, source="a.csv", site=None, **labels):
    times = EVENING + (np.array(seconds) * 1e6).astype(np.int64)
    flux = 1.0 + np.array(seconds) if flux is None else np.array(flux, float)
    return Photometry(source, "test", Samples(times, flux, **{k: np.array(list(v)) for k, v in labels.items()}), site)


def saved(value):
    stream = io.BytesIO()
    records.save(stream, value)
    return stream.getvalue()


def test_a_night_runs_from_local_noon():
    hours = excerpt(np.array([0, 4, 12.9, 13.1]) * 3600, site=WEST)

    def sizes(site, photometry=hours):
        return {night: len(one.samples) for night, one in split_nights(photometry, site).items()}

    assert sizes(EAST) == {"2024-07-30": 3, "2024-07-31": 1}
    assert sizes(None) == sizes(Site(20, 210)) == {"2024-07-29": 1, "2024-07-30": 3}
    assert sizes(None, replace(hours, site=None)) == {"2024-07-30": 1, "2024-07-31": 3}
    assert split_nights(hours, EAST)["2024-07-30"].site == EAST


def test_a_track_stays_whole_unless_it_lasts_over_twelve_hours():
    assert list(split_nights(excerpt([10790, 10810]), None)) == ["2024-07-30"]
    assert list(split_nights(excerpt([9000, 12000, 9000 + 86400], track="111"), None)) == ["2024-07-30", "2024-07-31"]
    assert list(split_nights(excerpt(np.arange(0, 50_000, 500)), None)) == ["2024-07-30", "2024-07-31"]


def test_appended_nights_leave_a_share_byte_identical(tmp_path):
    blank_errors = table_text(track="7").replace("0.020", "")
    later = table_text(start="2024-08-02T21:00:00.000", track="a-much-longer-id").partition("\n")[2]
    rows = [("21:00:00.1", 1000, 5.0), ("21:00:00.3", -100, 15.0)]
    new_orbit = uzhhorod_text(rows, "2024-08-09").replace(simulated_tle()[0], simulated_tle(epoch="24222.50000000")[0])
    for first, appended in ((blank_errors, later), (uzhhorod_text(rows), new_orbit.replace("dt = 0.2", "dt = 0.1"))):
        before, after = (split_nights(read(tmp_path, text), None) for text in (first, first + appended))
        assert len(after) == 2
        assert saved(before["2024-07-30"]) == saved(after["2024-07-30"])
    assert after["2024-08-09"].elements != after["2024-07-30"].elements


def test_passes_break_at_gaps_and_sites_and_join_across_files():
    excerpts = [excerpt([0, 1, 700]), excerpt([2, 3], source="b.csv"), excerpt([0.5, 1.5], source="c.csv", site=EAST)]
    passes, _ = assemble_passes("2024-07-30", excerpts)
    assert [(one.name, len(one), one.sources) for one in passes] == [
        ("1", 4, ("a.csv", "b.csv")),
        ("2", 2, ("c.csv",)),
        ("3", 1, ("a.csv",)),
    ]


def test_names_are_unique():
    excerpts = [
        excerpt([0, 5000], track="11"),
        excerpt([9], source="b.csv"),
        excerpt([20], source="c.csv", site=EAST, track="1"),
    ]
    assert [one.name for one in assemble_passes("2024-07-30", excerpts)[0]] == ["1", "2", "1-2"]


def test_disorder_is_counted():
    passes, notes = assemble_passes("2024-07-30", [excerpt([0, 2, 1, 2, 2], [1, 2, 3, 2, 5])])
    assert list(passes[0].samples.flux) == [1, 3, 2, 5]
    assert [status for status, reason in notes if "time" in reason] == ["warning"] * 3


def test_cameras_and_filters_are_ordinary():
    passes, notes = assemble_passes("2024-07-30", [excerpt([0, 1, 0, 1], [1, 2, 1, -4], channel="1122", filter="BBVV")])
    assert len(passes[0]) == 4
    assert notes == [
        (
            "ok",
            "pass 1: 2 cameras, overlapping in 2 samples; filters B (2), V (2); 1 sample(s) with zero or negative flux",
        )
    ]


def test_a_rounded_copy_is_dropped_but_a_second_camera_is_not():
    original = excerpt(np.arange(10), site=EAST)
    copy = excerpt(np.arange(5, 10) + 2e-5, (1 + np.arange(5, 10)) * 1.0004, "copy.csv")
    passes, notes = assemble_passes("2024-07-30", [copy, original])
    assert [len(one) for one in passes] == [10] and "5 duplicate" in notes[0][1]
    other = excerpt(np.arange(10), [1, *range(5, 14)], "b.csv", EAST)
    assert len(assemble_passes("2024-07-30", [other, original])[0][0]) == 20


@given(st.lists(st.integers(0, 300_000), min_size=1, max_size=60, unique=True))
def test_every_sample_lands_in_one_sorted_pass(seconds):
    nights = split_nights(excerpt(seconds), EAST)
    passes = [one for night, part in nights.items() for one in assemble_passes(night, [part])[0]]
    assert [flux - 1 for one in passes for flux in one.samples.flux] == sorted(seconds)


def test_light_imports():
    code = "import sys, glintpipe.inputs.photometry.assemble, glintpipe.inputs.photometry.read; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"astropy", "pandas", "scipy", "photutils"} & set(loaded)
