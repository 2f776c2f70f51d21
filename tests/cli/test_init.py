import argparse

import numpy as np
import pytest
from inputs.photometry.formats.test_mmt9 import MMT9

from glintpipe.campaign.load import load_config
from glintpipe.cli import init
from glintpipe.errors import InputError
from scenes.frames import Scene, write_frames
from support.reading import simulated_tle, table_text, uzhhorod_text

ROWS = [("21:00:00.1", 1000, 5.0)]


def started(folder, files, *options):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    parser = argparse.ArgumentParser()
    init.configure(parser)
    assert init.run(parser.parse_args([str(folder), *options])) == 0
    return load_config(folder / "config.yaml")


def test_files_are_grouped_by_object_and_matched_with_elements(tmp_path):
    write_frames(tmp_path / "camera", Scene(np.full(3, 5000.0)))
    files = {
        "data/a.phV": uzhhorod_text(ROWS, number="90002"),
        "data/b.phV": uzhhorod_text(ROWS, "2024-07-31", "90002"),
        "data/export.txt": MMT9.format(track=1),
        "data/cut.csv": "time_utc,mag\n",
        "orbits/all.txt": "\n".join(simulated_tle() + simulated_tle("90003")),
        "orbits/other.tle": "\n".join(simulated_tle("90004")),
        "results/old/lightcurve.csv": table_text(),
        "README.md": "Notes",
    }
    objects = started(tmp_path, files).objects
    assert {name: (one.photometry, one.elements, one.norad_id) for name, one in objects.items()} == {
        "camera": (("camera",), (), None),
        "norad-90002": (("data/a.phV", "data/b.phV"), (), 90002),
        "norad-90001": (("data/export.txt",), ("orbits/all.txt",), 90001),
    }
    assert "#   data/cut.csv: it has column names and no rows" in (tmp_path / "config.yaml").read_text()


def test_awkward_names_stay_text(tmp_path):
    files = {
        "007/a.csv": table_text(),
        "no/a.csv": table_text(),
        "x [1]: #é/a.csv": table_text(),
        'it\'s "$a".csv': table_text(),
    }
    objects = started(tmp_path / "2024-01-30", files).objects
    assert {name: one.photometry[0] for name, one in objects.items()} == {
        "007": "007/*.csv",
        "no": "no/*.csv",
        "x-1-é": "x [[]1]: #é/*.csv",
        "it-s-a": 'it\'s "$a".csv',
    }


def test_reading_keys_are_asked_for_and_written(tmp_path):
    files = {"a.csv": "time,V\n01/02/2024 21:00:00,7\n"}
    with pytest.raises(InputError, match=r"(?s)no readable photometry.*columns.*--set"):
        started(tmp_path, files)
    one = started(tmp_path, files, "--set=columns.mag=V", "--set=date_order=dmy", "--set=sentinel_mag=20").objects["a"]
    assert (one.columns, one.date_order, one.sentinel_mag) == ({"mag": "V"}, "dmy", (20,))


def test_never_overwrites(tmp_path):
    with pytest.raises(InputError, match="exists already"):
        started(tmp_path, {"a.csv": table_text(), "config.yaml": "mine"})
    assert (tmp_path / "config.yaml").read_text() == "mine"
