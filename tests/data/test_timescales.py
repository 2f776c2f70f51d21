import numpy as np
from astropy.time import Time
from hypothesis import given
from hypothesis import strategies as st

from glintpipe.data.timescales import SECOND_US, format_utc, parse_utc


def test_a_leap_second_is_counted_and_spelt():
    before, after = parse_utc("2016-12-31T23:59:59.5"), parse_utc("2017-01-01T00:00:00.5")
    assert after - before == 2 * SECOND_US
    assert format_utc(before + SECOND_US) == "2016-12-31T23:59:60.500000"
    assert parse_utc("2016-12-31T23:59:60.5") == before + SECOND_US


@given(st.integers(parse_utc("1972-01-02"), parse_utc("2026-01-01")))
def test_any_time_agrees_with_astropy_and_reads_back(tai_us):
    assert format_utc(tai_us) == Time(str(np.datetime64(tai_us, "us")), scale="tai", precision=6).utc.isot
    assert parse_utc(format_utc(tai_us)) == tai_us
