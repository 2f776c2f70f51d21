import gzip

import numpy as np
import pytest
from astropy.coordinates import EarthLocation
from astropy.io import fits
from astropy.table import Table
from astropy.time import Time

from glintpipe.errors import InputError
from glintpipe.inputs.photometry.read import read_photometry
from glintpipe.settings.site import Site
from support.reading import as_bytes, fits_table, mags, read, simulated_tle, tai_us

ISO = ["2024-07-30T21:22:40.250", "2024-07-30T21:22:41.250"]
TIME, MAG = Time(ISO), {"MAG": [7.0, 8.0]}


def test_eossa(tmp_path):
    first, second = simulated_tle(" 6797")
    columns = {
        "UTC_BEGIN_EXP": ["2024-07-30T21:22:40.150", "NULLSTRING", "2024-07-30T21:22:42.150"],
        "utc_end_exp": ["2024-07-30T21:22:40.350", "NULLSTRING", "2024-07-30T21:22:42.350"],
        "JD_Mid_Exp": [*TIME.jd, -9999.0],
        "Cur_Spec_Filt_Num": [1, 2, -2147483648],
        "Mag_Exo_Atm": [7.0, 8.0, -9999.0],
        "Tel_Obj_Range": [2e6, -9999.0, np.nan],
        "Met_RA_DE": [[10.0, -5.0], [-9999.0, -9999.0], [1.0, 1.0]],
        "Eph_RA_DE": [[1.0, 2.0]] * 3,
        "Eph_AZ_EL": [[100.0, 40.0]] * 3,
    }
    header = {"SPFNAM1": "V", "SPFNAM2": "R", "TLELN1": first[2:], "TLELN2": second, "OBJNUM": 6797}
    photometry = read(
        tmp_path, as_bytes(fits_table(columns, header, primary={"TELLAT": 46.9, "TELLONG": 7.5, "TELALT": 951}))
    )
    samples = photometry.samples
    assert samples.tai_us[0] == tai_us(ISO[0]) and abs(samples.tai_us[1] - tai_us(ISO[1])) < 25
    assert (list(samples.filter), samples.exposure_s[0], samples.elevation_deg[0], samples.azel_deg) == (
        ["V", "R"],
        0.2,
        40,
        None,
    )
    assert np.array_equal(samples.range_km, [2000, np.nan], equal_nan=True)
    assert np.array_equal(samples.radec_deg, [[10, -5], [np.nan] * 2], equal_nan=True)
    assert (photometry.site, photometry.norad_id, photometry.elements[0].norad_id) == (Site(46.9, 7.5, 951), 6797, 6797)
    assert len(photometry.warnings) == 1 and "row 3" in photometry.warnings[0]


@pytest.mark.parametrize(
    ("columns", "header", "units"),
    [
        ({"date-obs": ISO}, {}, {}),
        ({"TIME": TIME.tt.isot}, {"TIMESYS": "TT"}, {}),
        ({"Mjd": TIME.tai.mjd}, {"TIMESYS": "TAI"}, {}),
        ({"TIME": [76960.25, 76961.25]}, {"MJDREF": 60521.0}, {}),
        ({"TIME": [33760.0, 33761.0]}, {"JDREF": 2460522.0, "TIMEZERO": 0.25}, {}),
        ({"TIME": TIME.tt.mjd - 60000.5}, {"MJDREFI": 60000, "MJDREFF": 0.5, "TIMESYS": "TT"}, {"TIME": "d"}),
        ({"TIME": (TIME - Time("2015-01-01")).sec}, {"DATEREF": "2015-01-01T00:00:00"}, {}),
        ({"TIME": [76960.0, 76961.0], "EXPTIME": [500, 500]}, {"MJDREF": 60521.0, "TIMEPIXR": 0.0}, {"EXPTIME": "ms"}),
        ({"TIME": [76960.0, 76961.0]}, {"MJDREF": 60521.0, "TIMEPIXR": 0.0, "TIMEDEL": 0.5, "EXPOSURE": 900}, {}),
        ({"MJD_BEG": TIME.mjd - 1 / 86400, "EXPOSURE": [2.0, 2.0]}, {}, {}),
        ({"TIME": TIME.tt}, {}, {}),
    ],
)
def test_times(tmp_path, columns, header, units):
    written = Table(columns | MAG, units=units or None, meta=header)
    written.write(tmp_path / "a.fits")
    photometry = read_photometry(tmp_path / "a.fits")
    assert np.abs(photometry.samples.tai_us - tai_us(ISO)).max() <= 1
    assert photometry.warnings == ()


def test_any_extension_gzip_and_geocentric_site(tmp_path):
    place = EarthLocation.from_geodetic(-70.7, -29.2, 2400)
    hdus = fits_table({"time": ISO} | MAG, {f"OBSGEO-{axis}": getattr(place, axis.lower()).value for axis in "XYZ"})
    hdus.insert(1, fits.ImageHDU(np.zeros((4, 4))))
    hdus.insert(1, fits_table({"START": [1.0], "STOP": [2.0]})[1])
    photometry = read(tmp_path, gzip.compress(as_bytes(hdus)))
    assert mags(photometry) == pytest.approx([7, 8])
    assert tuple(vars(photometry.site).values()) == pytest.approx((-29.2, -70.7, 2400))


def test_several_tables_join_unless_one_is_chosen(tmp_path):
    hdus = fits_table({"time": ISO} | MAG, {"FILTER": "B"})
    hdus.append(fits_table({"time": ISO} | MAG, {"FILTER": "V", "EXTNAME": "green"})[1])
    assert "".join(read(tmp_path, as_bytes(hdus)).samples.filter) == "BBVV"
    assert "".join(read(tmp_path, as_bytes(hdus), extension="GREEN").samples.filter) == "VV"


def test_nulls_and_scaling(tmp_path):
    time = fits.Column("TIME", "23A", array=ISO)
    binary = fits.BinTableHDU.from_columns([time, fits.Column("MAG", "J", "mmag", null=-1, array=[7500, -1])])
    assert mags(read(tmp_path, as_bytes(fits.HDUList([fits.PrimaryHDU(), binary])))) == pytest.approx([7.5])
    text = fits.TableHDU.from_columns(
        [fits.Column("TIME", "A23", array=ISO), fits.Column("MAG", "F6.3", array=[7.5, 8.125])]
    )
    blanked = as_bytes(fits.HDUList([fits.PrimaryHDU(), text])).replace(b"8.125", b"     ")
    assert mags(read(tmp_path, blanked)) == pytest.approx([7.5])


def test_only_normalised_magnitudes(tmp_path):
    columns = {
        "JD_Mid_Exp": TIME.jd,
        "Mag_Exo_Atm": [-9999.0] * 2,
        "Mag_Range_Norm": [5.0] * 2,
        "Tel_Obj_Range": [1e7] * 2,
    }
    assert mags(read(tmp_path, as_bytes(fits_table(columns)))) == pytest.approx([10, 10])


@pytest.mark.parametrize(
    ("columns", "header", "message"),
    [
        ({"TIME": TIME.jd} | MAG, {}, "time_format"),
        ({"TIME": [1.0, 2.0]} | MAG, {"BJDREFI": 2457000}, "barycentre"),
        ({"TIME": ISO} | MAG, {"TIMESYS": "TCB"}, "time_scale"),
        ({"TIME": ["21:00:00"] * 2} | MAG, {"DATE": "2025-01-01"}, "time_origin"),
        ({"TIME": ISO, "LUM": [1, 2]}, {}, "'LUM'.*columns"),
        ({"TIME": ISO, "MAG": [[1, 2, 3]] * 2}, {}, "several values"),
        ({"JD": TIME.jd.astype("f4")} | MAG, {}, "too coarse"),
    ],
)
def test_refusals(tmp_path, columns, header, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, as_bytes(fits_table(columns, header)))


@pytest.mark.parametrize("size", [100, 2880, 4000, 5770])
def test_a_cut_file_is_never_read_in_part(tmp_path, size):
    with pytest.raises(InputError, match=r"cut short|neither a table"):
        read(tmp_path, as_bytes(fits_table({"time": ISO} | MAG))[:size])
