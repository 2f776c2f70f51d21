import numpy as np
import pytest
from readers.reading_kit import mags, read, tai_us, uzhhorod_text

from glintpipe.errors import InputError
from glintpipe.readers.assemble import assemble_passes
from glintpipe.readers.nights import split_nights
from glintpipe.readers.photometry import read_photometry
from glintpipe.settings.reading import Reading
from glintpipe.settings.site import Site
from support.shared import shared

MMT9 = """\
# satellite: 90001 SIMULATED / US
# catalogue: 1 NORAD
# track: {track}
#
# Date Time StdMag Mag Filter Penumbra Distance Phase Channel
2024-01-31 02:0{track}:03.900000 4.895 9.20964 Clear 0 8003.182 1.106 9
2024-01-31 02:0{track}:04 4.662 8.97687 V 0 8003.155 1.108 2
"""
PHC = """\
2025-01-30 23:59:59
2025-01-31 00:00:00
dt=1.0
NORAD ID=90001
  UT TIME     ImpB-fon   ImpV-fon   FonB   FonV    mB      mV     Az(deg)  El(deg)  Rg(Mm)
23:59:59.000000  400.0   500.0    998.7  1224.4   5.000   2.500   181.151  28.220  10000.0
00:00:00.000000  -40.0   500.0    998.7  1224.4  15.000   2.500   181.151  28.220  10000.0
"""


def test_uzhhorod_keeps_negative_flux_and_undoes_the_normalisation(tmp_path):
    rows = [("21:00:00.1", 1000, 5.0), ("21:00:00.3", -100, 15.0), ("21:00:00.5", 0, 15.0), ("21:00:00.7", -10, 20.0)]
    photometry = read(tmp_path, uzhhorod_text(rows))
    samples = photometry.samples
    assert samples.flux == pytest.approx(np.array([1, -0.1, 0, -0.01]) * 0.01 / 4)
    assert samples.flux_err[1] == pytest.approx(0.04 * 0.01 / 4)
    assert (samples.azel_deg, samples.normalised_to_km, samples.elevation_deg[0], samples.filter[0]) == (
        None,
        None,
        30.5,
        "V",
    )
    assert (photometry.site, photometry.norad_id, len(photometry.elements)) == (Site(48.5, 22.4, 231), 90001, 1)
    assert photometry.warnings == ()


def test_a_damaged_header_costs_only_the_geometry(tmp_path):
    photometry = read(
        tmp_path, uzhhorod_text([("21:00:00.1", 1000, 5.0)]).replace("63.4012", "63.4013").replace("48.5", "148.5")
    )
    assert (photometry.site, photometry.elements, len(photometry.samples)) == (None, (), 1)
    assert "`site`" in photometry.warnings[0] and "checksum" in photometry.warnings[1]


def test_phc_has_two_filters_and_crosses_midnight(tmp_path):
    samples = read(tmp_path, PHC).samples
    assert list(samples.tai_us) == list(tai_us(["2025-01-30T23:59:59"] * 2 + ["2025-01-31T00:00:00"] * 2))
    assert list(samples.filter) == ["B", "V", "B", "V"]
    assert samples.flux == pytest.approx([1e-4, 1e-3, -1e-5, 1e-3])


def test_mmt9_exports_joined_end_to_end(tmp_path):
    photometry = read(tmp_path, MMT9.format(track=3) + MMT9.format(track=5))
    samples = photometry.samples
    assert mags(photometry)[:2] == pytest.approx([9.20964, 8.97687])
    assert (list(samples.track), samples.phase_deg[0], samples.exposure_s[0]) == (["3", "3", "5", "5"], 1.106, 0.1)
    assert (photometry.norad_id, photometry.site.height_m, photometry.warnings) == (90001, 2030, ())
    with pytest.raises(InputError, match="line 8: the object changes"):
        read(tmp_path, MMT9.format(track=3) + MMT9.format(track=5).replace("90001", "90002"))


def test_real_topex_agrees_in_both_formats_and_counts_once():
    folder = shared("real/photometry")
    text, table = (read_photometry(next(folder.glob(pattern))) for pattern in ("result_22076*", "topex*.fits"))
    assert np.array_equal(text.samples.tai_us, table.samples.tai_us)
    assert mags(text) == pytest.approx(mags(table), abs=1e-6)
    assert (text.site, text.elements) == (table.site, table.elements)
    passes, notes = assemble_passes("2024-07-30", [split_nights(one, None)["2024-07-30"] for one in (text, table)])
    assert [len(one) for one in passes] == [2320] and "2320 duplicate" in notes[0][1]


@pytest.mark.parametrize(
    ("path", "rows", "passes"),
    [
        ("other/20344_USA_40_R-B_27751405.txt", 654, 1),
        ("other/51511_250130_1719.phc", 1384, 1),
        ("other/satellite-4371_R-B.txt", 8665, 9),
        ("photometry/satellite-4983_R-B.txt", 19339, 20),
        ("photometry/51511_20250311_UT173120_OES30.phV", 1797, 1),
    ],
)
def test_real_files(path, rows, passes):
    photometry = read_photometry(shared(f"real/{path}"))
    found = sum(len(assemble_passes(night, [share])[0]) for night, share in split_nights(photometry, None).items())
    assert (len(photometry.samples), found, photometry.warnings) == (rows, passes, ())


def test_real_frame_of_a_star_field():
    path = shared("real/other/astride_long.fits")
    with pytest.raises(InputError, match=r"lone image frame.*target_xy"):
        read_photometry(path)
    photometry = read_photometry(path, Reading(target_xy=(338, 486)))
    assert photometry.samples.tai_us == tai_us("2002-07-26T19:37:07")
    assert (photometry.site.latitude_deg, photometry.site.longitude_deg) == pytest.approx((-32.38056, 20.81111))
    assert photometry.samples.radec_deg[0] == pytest.approx([232.992, 0.292], abs=0.002)
