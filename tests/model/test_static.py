"""Matsushita et al.'s Cases 1 to 4: a cube rolls about x, square to a fixed bisector."""

import numpy as np
import pytest
from scipy.signal import find_peaks
from scipy.spatial.transform import Rotation

from glintpipe.model.body.build import build_body
from glintpipe.model.static import quaternion_from_euler, static_view
from glintpipe.settings.body import BodySettings, Brdf, Component

ROLLS = np.arange(-45, 315, 0.5)


def rolled(side_m=1, phase_deg=0, specular=0.7, rolls=ROLLS):
    brdf, half = (
        Brdf("ashikhmin-shirley", diffuse=1 - specular, specular=specular, exponent=1000),
        np.radians(phase_deg / 2),
    )
    cube = build_body(BodySettings({"cube": Component(brdf, box=(side_m,) * 3)}))
    return [
        static_view(cube, (0, 0, roll), (np.sin(half), 0, np.cos(half)), (-np.sin(half), 0, np.cos(half)))
        for roll in rolls
    ]


@pytest.mark.parametrize("case", [{}, {"phase_deg": 90}, {"side_m": 2}, {"specular": 0.3}], ids=["1", "2", "3", "4"])
def test_a_glint_comes_every_90_degrees_where_gamma_vanishes(case):
    views = rolled(**case)
    peaks = find_peaks([-view.mag for view in views], prominence=1)[0]
    assert ROLLS[peaks].tolist() == [0, 90, 180, 270]
    assert all(views[k].gamma_deg.min() < 1e-6 for k in peaks)
    assert len({int(views[k].facet[views[k].gamma_deg.argmin()]) for k in peaks}) == 4


def test_twice_the_side_is_brighter_by_1_505_mag_and_four_times_the_area():
    for small, large in zip(rolled(rolls=[0, 3, 45]), rolled(2, rolls=[0, 3, 45]), strict=True):
        assert small.mag - large.mag == pytest.approx(1.505, abs=5e-4)
        assert large.apparent_area_m2 == pytest.approx(4 * small.apparent_area_m2)
    assert small.apparent_area_m2 == pytest.approx(np.sqrt(2))


def test_the_glint_ends_at_about_7_degrees():
    rolls = np.arange(0, 12, 0.05)
    mags = np.array([view.mag for view in rolled(rolls=rolls)])
    assert rolls[np.argmax(mags > mags[-1] - 0.3)] == pytest.approx(7, abs=0.6)


def test_euler_angles_are_scipys_intrinsic_zyx():
    expected = Rotation.from_euler("ZYX", [30, 20, 10], degrees=True).as_quat(scalar_first=True)
    assert quaternion_from_euler(30, 20, 10) == pytest.approx(expected)
