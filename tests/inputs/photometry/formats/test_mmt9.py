import pytest

from glintpipe.errors import InputError
from support.reading import mags, read

MMT9 = """\
# satellite: 90001 SIMULATED / US
# catalogue: 1 NORAD
# track: {track}
#
# Date Time StdMag Mag Filter Penumbra Distance Phase Channel
2024-01-31 02:0{track}:03.900000 4.895 9.20964 Clear 0 8003.182 1.106 9
2024-01-31 02:0{track}:04 4.662 8.97687 V 0 8003.155 1.108 2
"""


def test_mmt9_exports_joined_end_to_end(tmp_path):
    photometry = read(tmp_path, MMT9.format(track=3) + MMT9.format(track=5))
    samples = photometry.samples
    assert mags(photometry)[:2] == pytest.approx([9.20964, 8.97687])
    assert (list(samples.track), samples.phase_deg[0], samples.exposure_s[0]) == (["3", "3", "5", "5"], 1.106, 0.1)
    assert (photometry.norad_id, photometry.site.height_m, photometry.warnings) == (90001, 2030, ())
    with pytest.raises(InputError, match="line 8: the object changes"):
        read(tmp_path, MMT9.format(track=3) + MMT9.format(track=5).replace("90001", "90002"))
