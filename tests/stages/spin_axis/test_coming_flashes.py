"""The forecast of flashes, for a mirror in closed form on a body whose axis is given."""

from dataclasses import replace

import numpy as np
import pytest

import scenes
from glintpipe.data.arrays import angle_between, direction_from_angles, tangent_basis, unit
from glintpipe.data.timescales import SECOND_US
from glintpipe.geometry.visibility import coming_passes
from glintpipe.stages.flashes.science.families import flashes_at
from glintpipe.stages.spin_axis.rows import flashes_row
from glintpipe.stages.spin_axis.science.any_shape.coming_flashes import coming_flashes, degree_by_degree
from glintpipe.stages.spin_axis.science.any_shape.dynamics import PoleHistories, SeasonDynamics
from glintpipe.stages.spin_axis.science.any_shape.result import SpinPosterior
from glintpipe.stages.spin_axis.spec import COMING_FLASHES

PERIOD_S, LOBE_DEG = 6.0, 3.0
PASSES = scenes.orbital_passes(3, duration_s=240, cadence_s=0.1, exposure_s=0.0)
BISECTOR = PASSES[0].geometry.bisector
POLE = unit(BISECTOR[-1] - BISECTOR[0] + 0.1 * BISECTOR[len(BISECTOR) // 2])
FACE_DEG = np.degrees(np.arcsin(BISECTOR[len(BISECTOR) // 2] @ POLE))
COMING = [
    degree_by_degree(one)
    for one in coming_passes(PASSES[0].elements[0], {"home": scenes.SITE}, int(PASSES[-1].samples.tai_us[-1]), 4)
]


def latitudes_deg(geometry):
    return np.degrees(np.arcsin(geometry.bisector @ POLE))


def flashing(blank):
    x, y = np.array(tangent_basis(POLE)) @ blank.geometry.bisector.T
    longitude_deg = np.degrees(np.arctan2(y, x)) - 360 * blank.object_time_s / PERIOD_S
    seen = direction_from_angles(longitude_deg, latitudes_deg(blank.geometry))
    miss_deg = np.degrees(angle_between(seen, direction_from_angles(0, FACE_DEG)))
    flux = (1 + 20 * np.exp(-((miss_deg / LOBE_DEG) ** 2) / 2)) * np.random.default_rng(0).normal(1, 0.03, len(blank))
    return replace(blank, samples=replace(blank.samples, flux=1e-3 * flux))


@pytest.fixture(scope="module")
def evidence():
    return {k: flashes_at(flashing(one), PERIOD_S) for k, one in enumerate(PASSES)}


def forecast(evidence, poles):
    dynamics = SeasonDynamics(np.arange(len(PASSES)), len(PASSES), None, 0.0, moves=False)
    weights = np.full(len(poles), 1 / len(poles))
    posterior = SpinPosterior(
        scenes.EPOCH, dynamics, PoleHistories.fixed(poles.T, PERIOD_S), np.zeros(0), weights, 0.01
    )
    return list(coming_flashes(posterior, evidence, COMING))


def test_flashes_are_expected_when_the_bisector_returns_to_the_mirrors_latitude(evidence):
    found = forecast(evidence, POLE[None])
    misses_deg = [np.abs(latitudes_deg(one.coming.geometry) - FACE_DEG) for one in found]
    crossing = [(one, miss_deg) for one, miss_deg in zip(found, misses_deg, strict=True) if miss_deg.min() < 1]
    assert crossing
    for one, miss_deg in crossing:
        assert one.probability > 0.5 and miss_deg[one.best_row] < LOBE_DEG
        assert miss_deg[np.isin(one.coming.tai_us, one.likely_tai_us)].max() < 3.5 * LOBE_DEG
        assert abs(one.rise_mag - 2.5 * np.log10(21))[one.best_row] < 2 * one.rise_sigma_mag[one.best_row] < 2
        assert set(flashes_row(one)) == set(COMING_FLASHES.columns)
    far = np.concatenate(misses_deg) > 5 * LOBE_DEG
    assert np.median(np.concatenate([one.probabilities for one in found])[far]) < 0.3


def test_an_unknown_axis_gives_a_vaguer_forecast(evidence):
    anywhere = unit(np.random.default_rng(0).normal(size=(500, 3)))
    known, unknown = (
        np.concatenate([one.probabilities for one in forecast(evidence, poles)]) for poles in (POLE[None], anywhere)
    )
    assert unknown.std() < 0.6 * known.std()


def test_a_pass_at_shorter_steps_holds_its_minutes():
    one = next(coming_passes(PASSES[0].elements[0], {"home": scenes.SITE}, scenes.EPOCH, 2))
    finer = one.sampled(5 * SECOND_US)
    assert set(one.tai_us) < set(finer.tai_us) and finer.elevation_deg.min() > 15
