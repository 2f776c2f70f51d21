import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from glintpipe.errors import InputError
from support.reading import read, tai_us

NOON = "2024-07-30T21:22:40.25"


def times(folder, label, cells, above="", **keys):
    text = f"{above}{label};mag\n" + "".join(f"{cell};7.{i}\n" for i, cell in enumerate(cells))
    return read(folder, text, **keys).samples.tai_us


@pytest.mark.parametrize(
    "cell",
    [
        "2024-07-30T21:22:40.25Z",
        "2024-07-30 21:22:40,250",
        "2024/7/30 21:22:40.250000000",
        "2024.07.30 21:22:40.25 UTC",
        "30.07.2024 21:22:40.25",
        "30/07/2024, 21:22:40.25",
        "7/30/2024 9:22:40.25 PM",
        "30-Jul-24 21:22:40.25",
        "Tue, 30 July 2024 21:22:40.25 GMT",
        "Jul 30, 2024 21:22:40.25",
        "2024-Jul-30 21:22:40.25",
        "2024-212T21:22:40.25",
        "2024:212:21:22:40.25",
        "20240730T212240.25",
        "2024-07-30_21-22-40.25",
        "2024-07-31T00:22:40.25+03:00",
        "2024-07-30 17:52:40.25 -0330",
        "2024-07-30 23:22:40.25 CEST",
        "2024-07-30 23:22:40.25 UTC+2",
        "'2024-07-30 21:22:40.25",
    ],
)
def test_spellings_of_one_instant(tmp_path, cell):
    assert times(tmp_path, "time", [cell]) == tai_us(NOON)


@given(
    st.datetimes(datetime.datetime(1973, 1, 1), datetime.datetime(2026, 1, 1)),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S.%f", "%d.%m.%Y %H:%M:%S,%f", "%d %b %Y %I:%M:%S.%f %p", "%Y-%jT%H:%M:%S.%f"]),
    st.sampled_from(["utc", "tai", "tt"]),
)
def test_any_instant_agrees_with_astropy(tmp_path_factory, when, spelling, scale):
    found = times(tmp_path_factory.getbasetemp(), "time", [when.strftime(spelling)], time_scale=scale)
    assert found == tai_us(when.isoformat(), scale=scale)


@pytest.mark.parametrize(
    ("label", "cell", "keys", "tolerance_us"),
    [
        ("JD", "2460522.390743634", {}, 60),
        ("Julian Date", "2460522,390743634", {}, 60),
        ("mjd_utc", "60521.890743634259", {}, 1),
        ("unix_time", "1722374560.25", {}, 0),
        ("unix_ms", "1722374560250", {}, 0),
        ("time", "60521.890743634259", {"time_format": "mjd"}, 1),
        ("time (s)", "1360.25", {"time_origin": "2024-07-30T21:00:00"}, 0),
        ("t_ms", "1360250", {"time_origin": "2024-07-30 23:00:00+02:00"}, 0),
        ("Zeit", "60521.890743634259", {"columns": {"mjd": "zeit"}}, 1),
        ("time_tai", "2024-07-30T21:23:17.25", {}, 0),
        ("time (GPS)", "2024-07-30T21:22:58.25", {}, 0),
        ("time (UTC+2)", "2024-07-30T23:22:40.25", {}, 0),
        ("time (CEST)", "2024-07-30T23:22:40.25", {"time_zone": "Europe/Zurich"}, 0),
        ("local time", "2024-07-31T00:22:40.25", {"time_zone": "Europe/Kyiv"}, 0),
        ("time", "21:22:40.25", {"time_origin": "2024-07-30"}, 0),
        ("time_start", "2024-07-30T21:22:40", {"exposure_s": 0.5}, 0),
        ("time", "2024-07-30T21:22:40.5", {"exposure_s": 0.5, "time_stamp": "end"}, 0),
        ("year;month;day;hour;min;sec", "2024;7;30;21;22;40,25", {}, 0),
        ("time", "45503.974076967593", {"time_format": "spreadsheet", "time_zone": "UTC+2"}, 1),
        ("date;time", "45503;21:22:40.25", {"time_format": "spreadsheet"}, 0),
        ("date;time", "20240730;21:22:40.25", {}, 0),
    ],
)
def test_what_a_column_counts(tmp_path, label, cell, keys, tolerance_us):
    assert abs(times(tmp_path, label, [cell], **keys) - tai_us(NOON)) <= tolerance_us


def test_barycentric_dynamical_time(tmp_path):
    assert abs(times(tmp_path, "time_tdb", ["2024-04-02T21:00:00"]) - tai_us("2024-04-02T21:00:00", scale="tdb")) < 50


@pytest.mark.parametrize(
    ("label", "cell", "mend"),
    [
        ("time", "2460522.390743634", "time_format"),
        ("jd", "60521.89", "mjd"),
        ("date;time", "45503;21:22:40.25", "spreadsheet"),
        ("time", "22:40.1", "line 2"),
        ("hjd", "2460522.39", "telescope"),
        ("time", "01/02/2024 21:00:00", "date_order"),
        ("time", "30.07.24 21:00:00", "date_order"),
        ("time", "21:22:40.25", "time_origin"),
        ("time_local", "2024-07-30 21:00:00", "time_zone"),
        ("time (IST)", "2024-07-30 21:00:00", "time_zone"),
        ("time", "2024-07-30 21:00:00 IST", "line 2"),
        ("time", "2024-02-30 21:00:00", "line 2"),
        ("time", "2024-07-30 25:00:00", "line 2"),
        ("date", "2024-07-30", "no time of day"),
    ],
)
def test_doubt_is_a_message_that_names_the_mend(tmp_path, label, cell, mend):
    with pytest.raises(InputError, match=mend):
        times(tmp_path, label, [cell])


def test_an_offset_after_the_minutes_is_not_seconds(tmp_path):
    assert times(tmp_path, "time", ["2024-07-30T16:22-05:00"]) == tai_us("2024-07-30T21:22:00")


def test_date_order(tmp_path):
    cell = ["01/02/2024 21:00:00"]
    assert times(tmp_path, "time", cell, date_order="mdy") == tai_us("2024-01-02T21:00:00")
    assert times(tmp_path, "time (dd/mm/yyyy hh:mm:ss)", cell) == tai_us("2024-02-01T21:00:00")
    assert times(tmp_path, "time", [*cell, "13/02/2024 21:00:00"])[0] == tai_us("2024-02-01T21:00:00")


def test_leap_second(tmp_path):
    cells = ["2016-12-31T23:59:59.5", "2016-12-31T23:59:60.5", "2017-01-01T00:00:00.5"]
    assert list(times(tmp_path, "time", cells)) == list(tai_us(cells))


@pytest.mark.parametrize(
    ("label", "cells", "above"),
    [
        ("UT", ["23:59:59", "00:00:00", "00:00:01"], "# date: 2024-07-30\n"),
        ("date;UT", ["2024-07-30;23:59:59", "2024-07-30;00:00:00", "2024-07-30;00:00:01"], ""),
        ("time", ["2024-07-30 23:59:59", "2024-07-30 24:00:00", "2024-07-31 00:00:01"], ""),
        ("time", ["2024-07-30 23:59:59", "2024-07-30 23:59:60.000", "2024-07-31 00:00:01"], ""),
        ("time", ["2024-07-30 23:59:59", "2024-07-31", "2024-07-31 00:00:01"], ""),
        ("time", ["7/30/2024 11:59:59 PM", "7/31/2024 12:00:00 AM", "7/31/2024 12:00:01 AM"], ""),
    ],
)
def test_midnight(tmp_path, label, cells, above):
    assert list(times(tmp_path, label, cells, above) - tai_us("2024-07-31")) == [-(10**6), 0, 10**6]


def test_times_of_day_out_of_order_are_one_night(tmp_path):
    found = times(tmp_path, "UT", ["00:00:01", "23:59:59", "05:00:00", "17:00:00"], time_origin="2024-07-30")
    assert list((found - tai_us("2024-07-31")) // 10**6) == [1, -1, 5 * 3600, -7 * 3600]


def test_the_hour_that_comes_twice(tmp_path):
    utc = [
        datetime.datetime(2024, 10, 27, 0, 40, tzinfo=datetime.UTC) + datetime.timedelta(minutes=m) for m in (0, 15, 30)
    ]
    local = [f"{when.astimezone(ZoneInfo('Europe/Zurich')):%F %T}" for when in utc]
    assert np.array_equal(times(tmp_path, "time", local, time_zone="Europe/Zurich"), tai_us(utc))
    with pytest.raises(InputError, match="clocks change"):
        times(tmp_path, "time", local[:1], time_zone="Europe/Zurich")


def test_a_second_time_column_restores_digits_and_is_checked(tmp_path):
    assert abs(times(tmp_path, "time;mjd", ["2024-07-30T21:22:40;60521.890743634259"]) - tai_us(NOON)) <= 1
    assert "differ by" in read(tmp_path, f"time,mjd,mag\n{NOON},60521.5000000,7\n").warnings[0]
