import numpy as np
import pytest

from glintpipe.errors import InputError
from glintpipe.inputs.photometry.assemble import assemble_passes
from glintpipe.inputs.photometry.nights import split_nights
from glintpipe.inputs.photometry.read import read_photometry
from glintpipe.settings.reading import Reading
from support.reading import mags, tai_us
from support.shared import shared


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
    found = sum(len(assemble_passes(night, [excerpt])[0]) for night, excerpt in split_nights(photometry, None).items())
    assert (len(photometry.samples), found, photometry.warnings) == (rows, passes, ())


def test_real_frame_of_a_star_field():
    path = shared("real/other/astride_long.fits")
    with pytest.raises(InputError, match=r"lone image frame.*target_xy"):
        read_photometry(path)
    photometry = read_photometry(path, Reading(target_xy=(338, 486)))
    assert photometry.samples.tai_us == tai_us("2002-07-26T19:37:07")
    assert (photometry.site.latitude_deg, photometry.site.longitude_deg) == pytest.approx((-32.38056, 20.81111))
    assert photometry.samples.radec_deg[0] == pytest.approx([232.992, 0.292], abs=0.002)
