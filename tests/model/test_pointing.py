from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from skyfield.api import EarthSatellite, load

import scenes
from glintpipe.data.arrays import angle_between, direction_from_angles, unit
from glintpipe.data.timescales import iso_utc
from glintpipe.errors import InsufficientData
from glintpipe.geometry.orbit import satellite_of
from glintpipe.model.pointing import law_attitudes
from glintpipe.settings.pointing import Aim, Pointing

ONE = scenes.orbital_passes(1)[0]


def in_space(law, axis, geometry=ONE.geometry):
    return Rotation.from_quat(law_attitudes(law, geometry)[0], scalar_first=True).apply(unit(np.array(axis, float)))


@pytest.mark.parametrize("second", ["velocity", "orbit-normal"])
def test_the_axes_point_where_skyfield_has_the_orbit(second):
    scale = load.timescale(builtin=True)
    times = [np.datetime64(text.rstrip("Z")).item() for text in iso_utc(ONE.samples.tai_us)]
    when = scale.utc(*np.array([(*t.timetuple()[:5], t.second + t.microsecond / 1e6) for t in times]).T)
    state = EarthSatellite.from_satrec(satellite_of(ONE.elements[0], 1), scale).at(when)
    position, velocity = state.position.km.T, state.velocity.km_per_s.T
    normal = np.cross(position, velocity)
    law = Pointing(Aim((0, 1, 1), "nadir"), Aim((1, 0, 0), second))
    assert angle_between(in_space(law, (0, 1, 1)), -position).max() < 1e-4
    expected = normal if second == "orbit-normal" else np.cross(normal, position)
    assert angle_between(in_space(law, (1, 0, 0)), expected).max() < 1e-4


def test_the_secondary_axis_comes_as_near_as_the_primary_allows():
    law, sun = Pointing(Aim((0, 0, 1), (40, 25)), Aim((1, 0, 1), "sun")), ONE.geometry.directions()[0]
    star = direction_from_angles(40, 25)
    assert angle_between(in_space(law, (0, 0, 1)), star).max() < 1e-7
    least = np.abs(angle_between(sun, star) - np.pi / 4)
    np.testing.assert_allclose(angle_between(in_space(law, (1, 0, 1)), sun), least, atol=1e-7)


def test_the_law_does_not_hold_where_its_targets_line_up():
    sun = ONE.geometry.directions()[0]
    below = replace(
        ONE.geometry, position_km=np.where(np.arange(len(sun))[:, None] < 3, 7e3 * sun, ONE.geometry.position_km)
    )
    quaternions, holds = law_attitudes(Pointing(Aim((0, 0, 1), "nadir"), Aim((1, 0, 0), "sun")), below)
    assert not holds[:3].any() and holds[3:].all() and np.isfinite(quaternions).all()


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (Aim((0, 0, 1), "nadir"), Aim((0, 0, -2), "sun")),
        (Aim((0, 0, 1), "nadir"), Aim((0, 0, 0), "sun")),
        (Aim((0, 0, 1), "sun"), Aim((1, 0, 0), "sun")),
        (Aim((0, 0, 1), (10, 20)), Aim((1, 0, 0), (190, -20))),
    ],
)
def test_a_law_that_fixes_no_attitude_is_refused(first, second):
    with pytest.raises(ValueError, match=r"parallel|one line"):
        Pointing(first, second)


@pytest.mark.parametrize(("missing", "named"), [("position_km", "position"), ("velocity_km_s", "velocity")])
def test_a_law_without_its_orbit_names_what_is_missing(missing, named):
    with pytest.raises(InsufficientData, match=f"needs the object's {named}: give .*elements"):
        law_attitudes(
            Pointing(Aim((0, 0, 1), "nadir"), Aim((1, 0, 0), "velocity")), replace(ONE.geometry, **{missing: None})
        )
