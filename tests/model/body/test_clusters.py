import numpy as np
import pytest
import trimesh
from hypothesis import given, settings
from hypothesis import strategies as st

from glintpipe.data.arrays import unit
from glintpipe.model.body.build import build_body
from glintpipe.model.body.clusters import merged
from glintpipe.model.body.views import random_views
from glintpipe.settings.body import BodySettings, Brdf, Component


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.integers(8, 60))
def test_merged_facets_keep_the_area(seed, most):
    rng = np.random.default_rng(seed)
    facets = np.column_stack([unit(rng.normal(size=(200, 3))), rng.uniform(0.1, 1, 200)])
    few = merged(facets, most)
    assert len(few) == most
    assert few[:, 3].sum() == pytest.approx(facets[:, 3].sum())


@pytest.mark.parametrize("tolerance", [0.08, 0.01])
def test_a_coarsened_sphere_keeps_lamberts_phase_law(tmp_path, tolerance):
    trimesh.creation.icosphere(4).export(path := tmp_path / "ball.obj")
    ball = build_body(BodySettings({"ball": Component(Brdf("lambert", albedo=1), mesh=str(path))}))
    coarse, (sun, observer) = ball.coarsened(tolerance), random_views(500, 5)
    phase = np.arccos(np.sum(sun * observer, axis=1))
    law = 2 / (3 * np.pi) * (np.sin(phase) + (np.pi - phase) * np.cos(phase))
    assert len(coarse.parts[0].facets) < len(ball.parts[0].facets) / 5
    assert np.quantile(np.abs(coarse.brightness(sun, observer) / law - 1), 0.85) < tolerance + 0.002
