import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import scenes
from glintpipe.attitude.facets import glinting_facet
from glintpipe.data.arrays import unit
from glintpipe.data.passes import AU_KM
from glintpipe.geometry import earth
from glintpipe.geometry.atmosphere import density_kg_m3
from glintpipe.geometry.orbit import propagate
from glintpipe.kernels.torqued import torque
from glintpipe.model.body.build import build_body
from glintpipe.model.motion import State, angle_apart, in_body, in_space
from glintpipe.model.static import quaternion_from_euler
from glintpipe.model.torques import along_orbit, torque_free, torqued_path
from glintpipe.settings.body import BodySettings, Brdf, Component
from glintpipe.simulate.scenario import Orbit
from glintpipe.simulate.windows import elements_of
from glintpipe.stages.tracking.settings import ALL_TORQUES

# Equatorial, and starting on the day side.
ORBIT = elements_of(Orbit(600, 600, 0, anomaly_deg=170), scenes.EPOCH)
(POSITION,), (VELOCITY,) = propagate(ORBIT, np.array([scenes.EPOCH]))
ARM = np.array([0.0, 3, 0])


def facing(z, x):
    """The attitude whose z axis is `z`, with x as near to `x` as it can be."""
    return Rotation.align_vectors([z, x], [[0, 0, 1], [1, 0, 0]], weights=[np.inf, 1])[0].as_quat(scalar_first=True)


def plate_torque(kind, quaternion, brdf):
    plate = build_body(BodySettings({"plate": Component(brdf, box=(2, 1, 0), offset_m=tuple(ARM))}, inertia=(1, 1, 1)))
    return torque(along_orbit(plate, plate.inertia, ORBIT, scenes.EPOCH, (0, 10), [kind]), 0.0, quaternion)


def test_without_torque_the_motion_is_the_closed_form():
    state, times = scenes.SECOND_CASE, np.array([40.0, -15, 0, 3])
    path = torqued_path(torque_free(state.inertia), state, times)
    assert angle_apart(path[0], state.path(times)[0]).max() < 1e-6
    np.testing.assert_allclose(path[1], state.path(times)[1], atol=1e-6)


def test_gravity_gives_the_libration_period():
    inertia, normal = np.array([8.0, 9, 3]), unit(np.cross(POSITION, VELOCITY))
    motion = np.linalg.norm(np.cross(POSITION, VELOCITY)) / (POSITION @ POSITION)
    upright = State(0, facing(POSITION, VELOCITY), np.array([0, motion, 0]), inertia)
    times = np.arange(0, 20_000, 5.0)
    dynamics = along_orbit(scenes.tetrahedron(), inertia, ORBIT, scenes.EPOCH, (0, times[-1]), ["gravity"])
    z = in_space(torqued_path(dynamics, upright.perturbed(np.array([0, 0.08, 0, 0, 0, 0])), times)[0], [0, 0, 1])
    pitch = np.cross(unit(propagate(ORBIT, scenes.EPOCH + (times * 1e6).astype(int))[0]), z) @ normal
    upward = times[1:][(pitch[:-1] < 0) & (pitch[1:] >= 0)]
    assert np.diff(upward).mean() == pytest.approx(2 * np.pi / (motion * np.sqrt(3 * (8 - 3) / 9)), rel=0.01)


@pytest.mark.parametrize(("mirror", "matte"), [(0, 0), (1, 0), (0, 1), (0.3, 0.5)])
def test_sunlight_on_a_single_plate(mirror, matte):
    to_sun = earth.sun_state(np.array([scenes.EPOCH]))[0][0] - POSITION
    quaternion = facing(unit(to_sun) + np.array([0, 0, 0.7]), [0, 1, 0])
    s, n, pressure = (
        in_body(quaternion, unit(to_sun)),
        np.array([0, 0, 1]),
        1361 / 299_792_458 * (AU_KM / np.linalg.norm(to_sun)) ** 2,
    )
    # What arrives, less what leaves in the mirror direction and, at two thirds, along the normal.
    force = pressure * 2 * s[2] * (-s - mirror * (2 * s[2] * n - s) - 2 / 3 * matte * n)
    found = plate_torque("radiation", quaternion, Brdf("phong", diffuse=matte, specular=mirror, exponent=100))
    np.testing.assert_allclose(found, np.cross(ARM, force), rtol=1e-3, atol=1e-12)


def test_air_on_a_single_plate():
    wind = 1000 * (VELOCITY - np.cross([0, 0, earth.SPIN_RAD_S], POSITION))
    quaternion = facing(unit(wind) + np.array([0, 0, 0.5]), [0, 0, 1])
    v = in_body(quaternion, wind)
    force = -0.5 * 2.2 * density_kg_m3(np.linalg.norm(POSITION) - earth.EQUATORIAL_RADIUS_KM) * 2 * v[2] * v
    np.testing.assert_allclose(
        plate_torque("drag", quaternion, Brdf("lambert", albedo=0.5)), np.cross(ARM, force), rtol=1e-3, atol=1e-12
    )
    assert density_kg_m3(np.array([400.0, 630.0])) == pytest.approx(
        [3.725e-12, 1.454e-13 * np.exp(-30 / 71.835)], rel=1e-3, abs=0
    )


@pytest.mark.parametrize(
    ("inertia", "wanders"), [((80, 60, 40), True), ((80, 80, 80), False)], ids=["case 5", "case 6"]
)
def test_matsushitas_quasi_static_cases(inertia, wanders):
    """The paper gives no Sun or observer, so the bisector is put where the cube's +z face passes at 10 s."""
    brdf = Brdf("ashikhmin-shirley", diffuse=0.3, specular=0.7, exponent=1000)
    cube = build_body(BodySettings({"cube": Component(brdf, box=(1, 1, 1))}, inertia=inertia))
    start, times = State(0, quaternion_from_euler(30, 20, 10), np.full(3, 0.4), cube.inertia), np.arange(0, 60, 0.1)
    quaternions, rates = torqued_path(
        along_orbit(cube, cube.inertia, ORBIT, scenes.EPOCH, (0, 60), ALL_TORQUES), start, times
    )
    assert (np.ptp(rates, axis=0).max() > 0.1) == wanders
    assert angle_apart(quaternions, start.path(times)[0]).max() < np.radians(0.1)
    bisector = in_space(quaternions[100], [0, 0, 1])
    normals = {
        tuple(facet.normal.round()) for q in quaternions if (facet := glinting_facet(cube, q, bisector, bisector))
    }
    assert (0, 0, 1) in normals and (wanders or len(normals) <= 3)
