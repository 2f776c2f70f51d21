import numpy as np
import pytest
from astropy.io import fits

from glintpipe.data.photometry import SATURATED
from glintpipe.errors import InputError
from glintpipe.inputs.photometry.read import read_photometry
from glintpipe.settings.reading import Reading
from scenes.frames import Scene, scenes, score, write_frames
from support.reading import tai_us


def measured(folder, **keys):
    return read_photometry(folder, Reading(**{"zero_point_mag": 0} | keys), name="frames")


def edit(folder, change):
    for index, path in enumerate(sorted(folder.glob("*.fits"))):
        with fits.open(path, "update") as hdus:
            change(index, hdus[0])


@pytest.mark.parametrize("name", ["Fading below detection", "Slow stars", "Glinting, trailed stars"])
def test_injected_flux_is_recovered_and_crossings_are_flagged(name):
    result = score(scenes(75)[name], seed=1)
    assert abs(result["bias"]) < 3 * result["bias_sigma"] + 0.002
    assert 0.5 < result["within_1_sigma"] < 0.85
    assert result["crossings_flagged"] == result["crossings"]
    assert result["needless_flags"] <= (20 if "stars" in name else 2)


def test_a_target_that_appears_late_drifts_and_saturates(tmp_path):
    counts = np.r_[np.zeros(12), np.full(18, 5000.0)]
    counts[25] = 3e6
    write_frames(tmp_path, Scene(counts, drift_px=(0.1, 0.1)))
    samples = measured(tmp_path).samples
    assert list(np.flatnonzero(samples.flags)) == [25] and samples.flags[25] == SATURATED
    assert np.all(np.delete(np.abs(samples.flux - 4 * counts) / samples.flux_err, 25) < 4)
    assert samples.flux.min() < 0
    assert list(samples.tai_us[:2]) == list(tai_us(["2024-09-10T22:00:00.125", "2024-09-10T22:00:00.625"]))


def test_a_fast_drift_is_followed_and_the_wcs_gives_directions(tmp_path):
    truth = write_frames(tmp_path, Scene(np.full(12, 20_000.0), drift_px=(4, -3)))
    cards = {
        "CTYPE1": "RA---TAN",
        "CTYPE2": "DEC--TAN",
        "CRPIX1": 1,
        "CRPIX2": 1,
        "CDELT1": -1e-3,
        "CDELT2": 1e-3,
        "CRVAL2": 0,
    }
    edit(tmp_path, lambda index, hdu: hdu.header.update(cards | {"CRVAL1": 100 + index}))
    expected = truth.xy * [-1e-3, 1e-3] + np.column_stack([100 + np.arange(12), np.zeros(12)])
    assert measured(tmp_path).samples.radec_deg == pytest.approx(expected, abs=1e-4)


def test_among_still_stars_the_target_is_the_one_that_moves(tmp_path):
    truth = write_frames(tmp_path, Scene(np.full(10, 5000.0), drift_px=(2, 1), stars=6, star_speed_px=0))
    start = measured(tmp_path).how_read["target"].partition("[")[2].partition("]")[0]
    assert np.array(start.split(","), float) - 1 == pytest.approx(truth.xy[0], abs=0.5)


def test_two_steady_sources_need_target_xy_and_a_hot_pixel_does_not(tmp_path):
    write_frames(tmp_path, Scene(np.full(4, 5000.0)))
    edit(tmp_path, lambda _, hdu: hdu.data.__setitem__((10, 80), 40_000))
    assert measured(tmp_path).samples.flux == pytest.approx(20_000, rel=0.1)
    edit(tmp_path, lambda _, hdu: hdu.data.__setitem__(np.s_[:16, :16], hdu.data[40:56, 40:56] - 8))
    with pytest.raises(InputError, match=r"2 sources.*target_xy"):
        measured(tmp_path)
    assert "from [49" in measured(tmp_path, target_xy=(51, 47)).how_read["target"]
    with pytest.raises(InputError, match="outside"):
        measured(tmp_path, target_xy=(500, 47))


@pytest.mark.parametrize(
    ("cards", "keys"),
    [
        ({"DATE-OBS": "2002-07-26", "TIME-OBS": "19:36:37"}, {}),
        ({"DATE-OBS": "26/07/102", "UT": "19:36:37.0"}, {}),
        ({"DATE-OBS": "2002-07-26T19:36:36.9", "DATE-AVG": "2002-07-26T19:36:37.125"}, {}),
        ({"DATE-OBS": "2002-07-26T19:37:09", "TIMESYS": "TAI"}, {}),
        ({"DATE-OBS": "2002-07-26T19:36:37.250"}, {"time_stamp": "end"}),
        ({"DATE-OBS": "", "MJD-OBS": 52481 + 70597 / 86400}, {}),
        ({"GPS_T0": "2002-07-26T19:36:37"}, {"columns": {"time_utc": "GPS_T0"}}),
    ],
)
def test_a_lone_frame_as_cameras_write_it(tmp_path, cards, keys):
    write_frames(tmp_path, Scene(np.array([5000.0])))
    edit(
        tmp_path,
        lambda _, hdu: hdu.header.update(cards | {"SITELAT": "-00 30 00", "SITELONG": "70d15m00s W", "HEIGHT": 96}),
    )
    photometry = measured(next(tmp_path.iterdir()), **keys)
    assert abs(photometry.samples.tai_us - tai_us("2002-07-26T19:36:37.125")) <= 1
    assert tuple(vars(photometry.site).values()) == (-0.5, -70.25, 0)
    assert photometry.warnings == ()


def test_darks_notes_and_a_cut_frame_are_left_out(tmp_path):
    with pytest.raises(InputError, match="no FITS image frames"):
        measured(tmp_path)
    write_frames(tmp_path, Scene(np.full(5, 5000.0)))
    edit(tmp_path, lambda index, hdu: hdu.header.update(IMAGETYP="Light Frame" if index else "Dark Frame"))
    (tmp_path / "notes.txt").write_text("thin cloud")
    last = max(tmp_path.glob("*.fits"))
    last.write_bytes(last.read_bytes()[:5000])
    photometry = measured(tmp_path)
    assert len(photometry.samples) == 3
    assert f"frames/{last.name}" in photometry.warnings[0] and "cut short" in photometry.warnings[0]


def test_each_run_of_frames_is_measured_alone(tmp_path):
    write_frames(tmp_path, Scene(np.full(3, 5000.0)))
    alone = measured(tmp_path).samples.flux
    write_frames(
        tmp_path, Scene(np.full(3, 9000.0), sigma_px=2.5, size_px=140), start=np.datetime64("2024-09-11T22:00:00.000")
    )
    both = measured(tmp_path).samples.flux
    assert np.array_equal(both[:3], alone) and both[3:] == pytest.approx(36_000, rel=0.1)
