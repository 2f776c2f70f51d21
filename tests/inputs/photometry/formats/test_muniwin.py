import pytest

from glintpipe.errors import InputError
from support.reading import mags, read

CURVE = "JD V-C s1 V-K1 s2\nAperture: 2, Filter: I\n2460500.30 -0.25 0.01 1.2 0.03\n\n2460500.31 0.5 0.02 1.9 0.03\n"


def test_differences_are_relative_until_the_stars_magnitude_is_given(tmp_path):
    found = read(tmp_path, CURVE)
    assert mags(found) == pytest.approx([-0.25, 0.5]) and set(found.samples.filter) == {"I"}
    assert found.samples.relative.all() and "not apparent" in found.warnings[0]
    found = read(tmp_path, CURVE, zero_point_mag=10)
    assert mags(found) == pytest.approx([9.75, 10.5]) and found.samples.relative is None


@pytest.mark.parametrize(
    "text", [CURVE.replace("JD", "JDHEL"), CURVE.replace("Filter: I", "Filter: I, JD: heliocentric")]
)
def test_heliocentric_dates_are_refused(tmp_path, text):
    with pytest.raises(InputError, match="barycentre"):
        read(tmp_path, text)
