"""What the FITS standard, and astropy's own output, say of times, units, nulls and frames."""

import io

import numpy as np
import pytest
from astropy.coordinates import TETE, SkyCoord
from astropy.table import MaskedColumn, Table
from astropy.time import Time

from glintpipe.api import read_passes
from glintpipe.errors import InputError
from support.reading import as_bytes, fits_table, mags, read, tai_us

START = tai_us("2023-02-25T06:00:00")  # MJD 60000.25
STEPS = np.arange(4.0)


def table(tmp_path, header=(), units=(), **columns):
    columns = (
        ({} if {"TIME", "UTC"} & set(columns) else {"MJD": 60000.25 + STEPS / 86400}) | {"MAG": 8 + STEPS} | columns
    )
    return read(tmp_path, as_bytes(fits_table(columns, dict(header).items(), dict(units).items())))


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ({"MJDREF": 0, "TIMEUNIT": "d"}, {"TIME": 60000.25 + STEPS / 86400}),
        ({"MJDREF": 40587}, {"TIME": (60000.25 - 40587) * 86400 + STEPS}),
        ({"TIMEOFFS": 3.0}, {"MJD": 60000.25 + (STEPS - 3) / 86400}),
        (
            {"TIMEOFFS": 0.05, "TIMEUNIT": "min"},
            {"UTC": [f"2023-02-25T05:59:{57 + k}" for k in range(3)] + ["2023-02-25T06:00:00"]},
        ),
        ({"MJDREF": 60000, "TIMEZERI": 21599, "TIMEZERF": 0.75}, {"TIME": 0.25 + STEPS}),
        ({"MJDREF": 60000, "TCRVL2": 21600, "TCDLT2": 0.5, "TCRPX2": 10}, {"TIME": 10 + 2 * STEPS}),
        ({"MJDREF": 60000, "TIMEUNIT": "h", "TIMEDEL": 1 / 1800, "TIMEPIXR": 1}, {"TIME": 6 + (STEPS + 1) / 3600}),
    ],
)
def test_every_key_that_shifts_or_scales_a_time_is_applied(tmp_path, header, columns):
    found = table(tmp_path, header, **columns)
    assert np.abs(found.samples.tai_us - START - 1e6 * STEPS).max() < 10 and not found.warnings


@pytest.mark.parametrize(
    ("header", "units"),
    [
        ({"TREFPOS": "HELIOCENTER"}, {}),
        ({"TRPOS1": "BARYCENTER"}, {}),
        ({"TIMEREF": "SOLARSYSTEM"}, {}),
        ({"TUNIT1": "HJD"}, {}),
        ({"TREFPOS": "MARS"}, {}),
    ],
)
def test_times_that_are_not_the_telescopes_are_refused(tmp_path, header, units):
    with pytest.raises(InputError, match="time at the telescope"):
        table(tmp_path, header, units)


@pytest.mark.parametrize("label", ["JD (helio)", "MJD [barycentric]", "jd_hel", "time (BJD_TDB)"])
def test_a_label_that_says_so_is_heeded_even_if_the_config_renames_it(tmp_path, label):
    with pytest.raises(InputError, match="barycentre"):
        read(tmp_path, f"{label},mag\n2460500.3,7\n2460500.4,8\n", columns={"jd": 1})


def test_a_scale_in_brackets_is_applied_and_what_is_not_understood_draws_a_warning(tmp_path):
    assert read(tmp_path, "MJD (TT),mag\n60000.25,7\n").samples.tai_us[0] == tai_us(60000.25, format="mjd", scale="tt")
    assert "'camera'" in read(tmp_path, "MJD (camera),mag\n60000.25,7\n").warnings[0]
    assert "TIMECORR" in table(tmp_path, {"TIMECORR": 1.5}).warnings[0]


@pytest.mark.parametrize("text", ["jd,mag\n2435000.3,7\n", "time_utc,mag\n1954-09-14T19:00:00,7\n"])
def test_an_early_date_is_named_and_no_other_format_is_suggested(tmp_path, text):
    with pytest.raises(InputError, match=r"1954-09-14.*before 1957$"):
        read(tmp_path, text)


def test_units_keep_their_power_of_ten(tmp_path):
    header = {"TUNIT3": "10**-2 mag", "TUNIT4": "10**5 cm", "TUNIT5": "arcmin"}
    samples = table(tmp_path, header, MAG_ERR=2 + 0 * STEPS, RANGE=900 + STEPS, PHASE=600 + 0 * STEPS).samples
    assert (samples.range_km[0], samples.phase_deg[0]) == pytest.approx((900, 10))
    assert samples.flux_err[0] / samples.flux[0] == pytest.approx(0.02 / 1.0857, rel=1e-3)


@pytest.mark.parametrize("how", ["null_value", "data_mask"])
def test_astropys_masks_are_no_measurements(tmp_path, how):
    counts = MaskedColumn([100, 200, 300, 400], mask=[0, 1, 0, 0], dtype=np.uint16, fill_value=65535)
    Table({"MJD": 60000.25 + STEPS / 1e4, "FLUX": counts}).write(
        stream := io.BytesIO(), format="fits", serialize_method=how
    )
    assert read(tmp_path, stream.getvalue()).samples.flux.tolist() == [100, 300, 400]


@pytest.mark.parametrize(
    ("header", "frame"),
    [
        ({"EQUINOX": 1950.0}, {"frame": "fk4"}),
        ({"RADESYS": "FK5", "EQUINOX": 2023.2}, {"frame": "fk5", "equinox": "J2023.2"}),
        ({"RADESYS": "GAPPT"}, {"frame": TETE(obstime=Time(60000.25, format="mjd"))}),
    ],
)
def test_directions_are_turned_from_their_frame(tmp_path, header, frame):
    found = table(tmp_path, header, RA_DEG=50 + 0 * STEPS, DEC_DEG=-20 + 0 * STEPS).samples.radec_deg[0]
    given = SkyCoord(50, -20, unit="deg", **frame)
    expected = given.gcrs if header.get("RADESYS") == "GAPPT" else given.icrs
    assert found == pytest.approx([expected.ra.deg, expected.dec.deg], abs=1e-5)


def test_an_ecsv_keeps_its_coordinates_frame(tmp_path):
    sky = SkyCoord([50, 51], [-20, -20], unit="deg", frame="fk5", equinox="J2025")
    Table({"mjd": [60000.25, 60000.26], "mag": [7, 8], "sky": sky}).write(stream := io.StringIO(), format="ascii.ecsv")
    assert read(tmp_path, stream.getvalue()).samples.radec_deg[:, 0] == pytest.approx(sky.icrs.ra.deg, abs=1e-4)


def test_an_unknown_frame_costs_the_directions(tmp_path):
    found = table(tmp_path, {"RADESYS": "ITRF"}, RA_DEG=STEPS, DEC_DEG=STEPS)
    assert found.samples.radec_deg is None and "ITRF" in found.warnings[0] and mags(found)[0] == pytest.approx(8)


def test_rows_of_sites_known_only_by_name_are_not_merged(tmp_path):
    rows = "".join(f"2024-05-01T21:00:0{k},{7 + k % 2},{'AB'[k % 2]}\n" for k in range(8))
    (path := tmp_path / "two.csv").write_text("time_utc,mag,station\n" + rows)
    with pytest.warns(UserWarning, match="several sites"):
        assert [set(one.mag.round(6)) for one in read_passes(path)] == [{7}, {8}]
