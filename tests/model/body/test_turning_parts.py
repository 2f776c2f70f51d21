import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from glintpipe.model.body import shape
from glintpipe.model.body.build import build_body
from glintpipe.model.body.views import random_views
from glintpipe.settings.body import BodySettings, Brdf, Component, Turns

BUS = Component(Brdf("lambert", albedo=0.5), box=(1.4, 1.6, 2.4))
CELLS = Brdf("phong", diffuse=0.2, specular=0.2, exponent=10)
FOLLOWS = Turns((0, 1, 0), (0, 0, 1), "sun")


def test_a_lone_panel_takes_the_sun_at_its_angle_from_the_hinge():
    panel = build_body(BodySettings({"panel": Component(Brdf("lambert", albedo=1), box=(2, 3, 0), turns=FOLLOWS)}))
    sun, observer = random_views(200)[:2]
    normal = sun * [1, 0, 1] / (lit := np.hypot(sun[:, 0], sun[:, 2]))[:, None]
    expected = 6 / np.pi * lit * np.maximum((normal * observer).sum(axis=1), 0)
    np.testing.assert_allclose(panel.brightness(sun, observer), expected, atol=0.01)


@pytest.fixture(scope="module")
def turning():
    wing = Component(CELLS, box=(2, 3, 0.04), offset_m=(0, 2.4, 0), turns=FOLLOWS)
    return build_body(BodySettings({"bus": BUS, "wing": wing}))


def test_a_turning_wing_casts_and_takes_the_shadows_of_one_built_at_that_angle(turning, tmp_path):
    turn = Rotation.from_euler("y", 262, degrees=True)
    corners = turn.apply(shape.box((2, 3, 0.04)).reshape(-1, 3)) + np.array([0, 2.4, 0])
    faces = "".join(f"f {k} {k + 1} {k + 2}\n" for k in range(1, len(corners), 3))
    (tmp_path / "wing.obj").write_text("".join("v {} {} {}\n".format(*each) for each in corners) + faces)
    fixed = build_body(BodySettings({"bus": BUS, "wing": Component(CELLS, mesh=str(tmp_path / "wing.obj"))}))
    tilt = np.linspace(-1.2, 1.2, 60)
    sun = turn.apply(np.column_stack([0 * tilt, np.sin(tilt), np.cos(tilt)]))
    observer = random_views(60)[1]
    expected = fixed.traced_brightness(sun, observer)
    np.testing.assert_allclose(turning.traced_brightness(sun, observer), expected, atol=0.01 * expected.max())
    np.testing.assert_allclose(turning.brightness(sun, observer), expected, atol=0.03 * expected.max())
