import numpy as np
import pytest
from astropy import units
from astropy.coordinates import SkyCoord
from astropy.table import MaskedColumn, QTable
from astropy.time import Time

from glintpipe.inputs.photometry.read import read_photometry
from support.reading import mags, table_text, tai_us

CLEAN = table_text()
HEAD, _, ROWS = CLEAN.partition("\n")
T = ["2024-07-30T21:22:40", "2024-07-30T21:22:41", "2024-07-30T21:22:42"]


@pytest.mark.parametrize(
    ("form", "method"), [("isot", "formatted_value"), ("mjd", "formatted_value"), ("isot", "jd1_jd2")]
)
def test_ecsv_as_astropy_writes_it(tmp_path, form, method):
    time = Time(T, scale="tt")
    time.format = form
    written = QTable({"time": time, "mag": MaskedColumn([7.0, 8.0, 9.0], mask=[0, 1, 0]), "range": [2e6] * 3 * units.m})
    written["coord"] = SkyCoord([1.0] * 3, [0.5] * 3, unit="rad")
    written.meta["NORAD"] = 5
    written.write(tmp_path / "a.ecsv", serialize_method={"time": method, "mag": "data_mask"})
    photometry = read_photometry(tmp_path / "a.ecsv")
    assert np.abs(photometry.samples.tai_us - tai_us(time)[::2]).max() <= 1
    assert (list(mags(photometry).round()), list(photometry.samples.range_km), photometry.norad_id) == (
        [7, 9],
        [2000] * 2,
        5,
    )
    assert photometry.samples.radec_deg[0] == pytest.approx(np.degrees([1, 0.5]))
