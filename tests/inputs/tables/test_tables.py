import gzip
import re

import numpy as np
import pytest

from glintpipe.errors import InputError
from glintpipe.inputs import limits
from glintpipe.settings.site import Site
from support.reading import mags, read, table_text

CLEAN = table_text()
HEAD, _, ROWS = CLEAN.partition("\n")
T = ["2024-07-30T21:22:40", "2024-07-30T21:22:41", "2024-07-30T21:22:42"]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

SAVED_AS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "code page": ("Наблюдения\n" + CLEAN).encode("cp1251"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode()),
    "decimal commas": EUROPEAN,
    "grouped thousands": EUROPEAN.replace(";28", ";2.8"),
    "quoted thousands": re.sub(r",2(8\d\d\.\d+)", r',"2,\1"', CLEAN),
    "quoted decimal commas": "".join('"' + line.replace(";", '","') + '"\n' for line in EUROPEAN.splitlines()),
    "titles": "Night of 30 July 2024,,,\nTime, magnitude and more\n\n" + CLEAN + ",,,\n\n",
    "comments": "# time mag\n# " + CLEAN + "# the end\n",
    "spaces": CLEAN.replace(",", "   ").replace("T", " "),
    "padding": CLEAN.replace(",", " , "),
    "trailing delimiters": HEAD + "\n" + ROWS.replace("\n", ",\n"),
    "no last newline": CLEAN.rstrip(),
    "names with units": "Time (UTC),Magnitude,e_mag,Slant range [km]\n" + ROWS,
    "a row of units": "time,mag,mag_err,range\nUTC,mag,mag,km\n" + ROWS,
    "joined files": CLEAN.replace("2024-07-30T21:22:42.125", HEAD + "\n2024-07-30T21:22:42.125"),
    "an index": "".join(f"{i or ''},{line}\n" for i, line in enumerate(CLEAN.splitlines())),
    "full-width digits": CLEAN.replace("6.500", "\uff16.500"),
    "a note over two lines": HEAD + ",note\n" + ROWS.replace("\n", ',"thin\ncloud, 5 %"\n'),
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_a_file_as_saved_reads_like_a_clean_one(tmp_path, way):
    clean, saved = read(tmp_path, CLEAN).samples.columns(), read(tmp_path, SAVED_AS[way])
    assert saved.warnings == ()
    assert saved.samples.columns().keys() == clean.keys()
    assert all(np.array_equal(values, clean[name]) for name, values in saved.samples.columns().items())


def table(names, *rows):
    return f"time_utc,{names}\n" + "".join(f"{time},{row}\n" for time, row in zip(T, rows, strict=False))


def test_values_and_units(tmp_path):
    text = table(
        "V mag,mag_err (mmag),exposure_ms,range_m,phase_rad,RA,Dec,pass", "7.5,20,100,2e6,1,01:30:00,-00:30:00,7"
    )
    samples = read(tmp_path, text).samples
    assert samples.flux == pytest.approx(1e-3)
    assert samples.flux_err == pytest.approx(1e-3 * 0.02 / 1.0857, rel=1e-4)
    assert (samples.exposure_s, samples.range_km, samples.filter, samples.track) == (0.1, 2000, "V", "7")
    assert samples.phase_deg == pytest.approx(57.29578)
    assert samples.radec_deg.tolist() == [[22.5, -0.5]]


def test_directions(tmp_path):
    names = "flux,sun_x,sun_y,sun_z,observer_x,observer_y,observer_z,sensor_x_km,sensor_y_km,sensor_z_km,az_deg,el_deg"
    samples = read(tmp_path, table(names, "1,2,0,0,0,3,4,7000,0,1,120,45")).samples
    assert (samples.sun.tolist(), samples.observer.tolist()) == ([[1, 0, 0]], [[0, 0.6, 0.8]])
    assert (samples.sensor_km.tolist(), samples.azel_deg.tolist(), samples.elevation_deg) == (
        [[7000, 0, 1]],
        [[120, 45]],
        45,
    )


def test_flux_keeps_its_sign_and_needs_a_zero_point(tmp_path):
    text = table("flux,flux_err", "100,5", "0,5", "-4,5")
    assert "zero_point_mag" in read(tmp_path, text).warnings[0]
    for photometry in (read(tmp_path, text, zero_point_mag=5), read(tmp_path, "# zero point: 5\n" + text)):
        assert photometry.warnings == ()
        assert photometry.samples.flux == pytest.approx([1, 0, -0.04])
        assert photometry.samples.flux_err == pytest.approx([0.05] * 3)


def test_magnitudes_calibrate_the_flux_beside_them(tmp_path):
    photometry = read(tmp_path, table("mag,mag_err,flux,flux_err", "5,0.01,200,2", ",,-50,2", "99,99,-99,"))
    assert photometry.samples.flux == pytest.approx([0.01, -0.0025])
    assert photometry.samples.flux_err[1] == pytest.approx(1e-4)


def test_flags_are_taken_from_our_own_light_curves_and_from_named_columns(tmp_path):
    assert read(tmp_path, table("mag,flags,bisector_rate_rad_s", "7,2,0.01")).samples.flags == 2
    assert read(tmp_path, table("mag,flags,saturated", "7,2,True")).samples.flags == 1


def test_sentinels_are_counted_and_dropped(tmp_path):
    photometry = read(tmp_path, table("mag", "99.99", "7", "20"), sentinel_mag=(20,))
    assert mags(photometry) == pytest.approx([7])
    assert "2 of 3 rows" in photometry.warnings[0] and "lines 2, 4" in photometry.warnings[0]
    assert "sentinel_mag: [0]" in read(tmp_path, table_text(40).replace("6.500", "0.000")).warnings[0]


def test_filters_side_by_side(tmp_path):
    photometry = read(tmp_path, table("magB,magV,magV_err", "8,7,0.1", ",7.5,0.1"))
    assert mags(photometry) == pytest.approx([8, 7, 7.5])
    assert list(photometry.samples.filter) == ["B", "V", "V"]
    assert list(np.isnan(photometry.samples.flux_err)) == [True, False, False]


def test_normalisation_is_undone_or_handed_on(tmp_path):
    photometry = read(tmp_path, table("mag,range_km", "5,10000", "5,"), normalised_to_km=1000)
    assert mags(photometry) == pytest.approx([10, 5])
    assert np.array_equal(photometry.samples.normalised_to_km, [np.nan, 1000], equal_nan=True)


def test_columns_by_name_and_position(tmp_path):
    named = read(
        tmp_path, "Zeit;Hell;mag;D\n60521.5;7,5;1;2000000\n", columns={"mjd": "Zeit", "mag": "Hell", "range_m": 4}
    )
    assert (mags(named), named.samples.range_km) == (pytest.approx(7.5), 2000)
    bare = read(tmp_path, "My own data\n60521.5 7.5\n60521.6 7.6\n", columns={"mjd": 1, "mag": 2})
    assert mags(bare) == pytest.approx([7.5, 7.6])
    assert read(tmp_path, CLEAN, columns={"range_km": None}).samples.range_km is None


def test_header_comments(tmp_path):
    photometry = read(
        tmp_path, "# latitude: 32 22 48 S\n# longitude = 70:30:00 W\n# height: 951 m\n# NORAD: 5\n" + CLEAN
    )
    assert (photometry.site, photometry.norad_id) == (Site(-32.38, -70.5, 951), 5)


def test_one_object_of_several(tmp_path):
    photometry = read(tmp_path, table("mag,norad_id", "7,5", "8,11", "9,5"), select_object=5)
    assert (list(mags(photometry).round()), photometry.norad_id) == ([7, 9], 5)


@pytest.mark.parametrize("cut", [2, 9, 25, 30])
def test_a_cut_last_line_is_dropped_and_named(tmp_path, cut):
    photometry = read(tmp_path, CLEAN[:-cut])
    assert len(photometry.samples) == 11
    assert "line 13" in photometry.warnings[0]


@pytest.mark.parametrize(
    ("names", "row", "mend"),
    [("range", "2896651", "range_m"), ("phase", "0.4", "phase_deg"), ("range (mi)", "900", "range_km")],
)
def test_a_doubtful_unit_is_not_guessed(tmp_path, names, row, mend):
    photometry = read(tmp_path, table(f"mag,{names}", f"7,{row}"))
    assert photometry.samples.columns().keys() == {"tai_us", "flux"}
    assert mend in photometry.warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (HEAD, "no rows"),
        (b"PK\x03\x04rest", "spreadsheet"),
        (gzip.compress(CLEAN.encode())[:-20], "cut short"),
        ("Dear colleague,\nhere it is.\n", "not a table of photometry"),
        ("time_utc,brillo\n" + T[0] + ",7\n", r"line 1.*'brillo'.*columns: \{mag: NAME"),
        (ROWS, "positions"),
        (HEAD + "\n" + ROWS.replace(".", ","), "line 2.*decimal comma"),
        (f"time;flux\n{T[0]};1,234\n", "line 2.*decimal_mark"),
        (table("mag,magnitude", "7,8"), "columns"),
        (table("mag,object", "7,a", "8,b"), "select_object"),
        (table("mag", "x", "y", "7"), "line 2: 'x'"),
        (table("mag", "99", "99"), "sentinels"),
        (table("mag,sun_x,sun_y", "7,1,0"), "sun_z"),
        (CLEAN + "time_utc,range_km,mag_err,mag\n" + ROWS, "line 14: the columns change"),
        (ROWS + CLEAN, "line 1: rows stand above"),
        (CLEAN.replace(",6.637", ',"6.637'), "line 3"),
        ("Время,Блеск\n2024-07-30T21:22:40,7\n".encode("cp1251"), "encoding"),
    ],
)
def test_bad_input_names_file_line_and_mend(tmp_path, content, message):
    with pytest.raises(InputError, match=message) as caught:
        read(tmp_path, content)
    assert str(caught.value).startswith("night/input.dat")
    assert str(tmp_path) not in str(caught.value)


def test_rows_may_leave_out_their_last_optional_cells(tmp_path):
    photometry = read(tmp_path, table("mag,filter", "7", "8,V", "9"))
    assert list(photometry.samples.filter) == ["", "V", ""] and "2, 4" in photometry.warnings[0]
    assert len(read(tmp_path, table("mag", '"7.25"', '"7.25"', '"7.25"')[:-3]).samples) == 2


def test_a_spreadsheet_error_is_no_comment(tmp_path):
    assert "line 2" in read(tmp_path, CLEAN.replace("2024-07-30T21:22:40.125", "#DIV/0!")).warnings[0]


def test_keys_that_settle_doubt(tmp_path):
    text = f"time;flux\n{T[0]};1,234\n"
    assert (
        read(tmp_path, text, decimal_mark=",").samples.flux,
        read(tmp_path, text, decimal_mark=".").samples.flux,
    ) == (1.234, 1234)
    russian = f"Время,Блеск\n{T[0]},7\n".encode("cp1251")
    assert mags(read(tmp_path, russian, encoding="cp1251", columns={"time": "Время", "mag": "Блеск"})) == pytest.approx(
        7
    )


def test_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 11)
    with pytest.raises(InputError, match="11 rows"):
        read(tmp_path, CLEAN)
    monkeypatch.setattr(limits, "MAX_BYTES", 400)
    with pytest.raises(InputError, match="GiB"):
        read(tmp_path, gzip.compress(CLEAN.encode()))
