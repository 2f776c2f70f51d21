from dataclasses import replace
from itertools import chain

import numba
import numpy as np
import pytest
from scipy import special

import scenes
from glintpipe.attitude.problem import Guess, Problem
from glintpipe.kernels import cubemap, elliptic, simd
from glintpipe.model.motion import compose, from_rotation_vector
from glintpipe.model.observations import observe
from glintpipe.settings.inversion import Inversion
from glintpipe.simulate.observing import observed


@numba.njit
def powers(bases, exponent):
    return np.array([simd.power(base, exponent) for base in bases])


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 2e-5), (np.float64, 1e-13)])
@pytest.mark.parametrize("exponent", [0.5, 10, 1000])
def test_power_agrees_with_numpy(dtype, tolerance, exponent):
    bases = np.concatenate([np.linspace(-1, 1, 500), 1 - np.geomspace(1e-7, 0.1, 500)]).astype(dtype)
    expected = np.maximum(bases.astype(float), 0) ** exponent
    np.testing.assert_allclose(powers(bases, dtype(exponent)), expected, rtol=tolerance, atol=1e-17)


def test_sine_and_cosine_agree_with_numpy():
    angles, both = np.linspace(-np.pi, np.pi, 101, dtype=np.float32), numba.njit(lambda x: simd.sine_and_cosine(x))
    np.testing.assert_allclose([both(x) for x in angles], np.column_stack([np.sin(angles), np.cos(angles)]), atol=2e-6)


@numba.njit
def elliptic_values(complement, quarters):
    moduli = elliptic.landen_moduli(complement)
    integrals = elliptic.carlson_rf(0.3, complement, 1.0), elliptic.carlson_rj(0.0, complement, 1.0, 2.5)
    return (elliptic.quarter_period(moduli), *elliptic.jacobi(quarters, moduli), *integrals)


@pytest.mark.parametrize("complement", [1.0, 0.6, 1e-3, 1e-7])
def test_elliptic_functions_agree_with_scipy(complement):
    quarter = special.ellipkm1(complement)
    jacobi = special.ellipj(0.37 * quarter, 1 - complement)[:3]
    expected = (quarter, *jacobi, special.elliprf(0.3, complement, 1), special.elliprj(0, complement, 1, 2.5))
    np.testing.assert_allclose(elliptic_values(complement, 0.37), expected, rtol=1e-11)


@numba.njit
def corners(direction, cells):
    return cubemap.corners(direction[0], direction[1], direction[2], cells)


def test_the_cube_map_interpolates_a_direction_to_itself():
    nodes = cubemap.directions(20)
    for direction in [*np.random.default_rng(0).normal(size=(200, 3)), *np.eye(3), -np.ones(3)]:
        indices, weights = corners(direction, 20)
        assert min(weights) >= -1e-12
        assert np.linalg.norm(weights @ nodes[list(indices)] - direction / np.linalg.norm(direction)) < 5e-3


@pytest.mark.parametrize(("cells", "spacing"), [(4, 2), (7, 2), (8, 4), (10, 4)])
def test_from_coarse_to_fine_each_node_comes_once_and_after_those_around_it(cells, spacing):
    nodes, met = cubemap.directions(cells), set()
    for node, around in chain(*cubemap.coarse_to_fine(cells, spacing)):
        assert node not in met
        assert met >= set(around)
        assert np.all(np.linalg.norm(nodes[around] - nodes[node], axis=1) < 1.5 * spacing / cells)
        met.add(node)
    assert len(met) == len(nodes)


def test_the_searchs_propagator_follows_the_closed_form_both_ways_in_time():
    one, body, truth = scenes.tumbler(3)
    problem = Problem(observe([one]), body, Inversion())
    data = problem.data
    exact = data.exposures(1).brightness(body, truth.path(data.time_s)[0])
    curve = replace(problem.binned(), measured=exact)
    rows = np.arange(len(data))

    def miss(row):
        """Relative, of one sample. The others are given no weight."""
        weighted = replace(curve, floor=np.where(rows == row, 2.5e-4, 1e12))
        window = weighted.window(70.0, rows, 0.4 / truth.speed_rad_s)
        cost = problem.descend(problem.particles([Guess(truth, 1.0)], 70.0), window, 90.0, 1.0, 0, blurred=False)[0]
        return np.sqrt(cost * len(rows))

    assert max(map(miss, rows)) < 2e-3


@pytest.mark.parametrize("frees_more", [False, True])
def test_the_descent_reaches_the_closed_forms_truth_in_a_few_steps(frees_more):
    """A wrong Jacobian would still gain, but not thirtyfold in four steps."""
    blank, body, truth = scenes.tumbler(3, (5, 10))
    instants = replace(blank, samples=replace(blank.samples, exposure_s=np.zeros(len(blank))))
    one = observed(instants, body, truth.path, np.random.default_rng(0))
    problem = Problem(observe([one]), body, Inversion(fit_inertia=frees_more, fit_offset=frees_more))
    curve, reach_s, truth = problem.binned(), 6 / truth.speed_rad_s, truth.at(70.0)
    window = curve.window(70.0, np.flatnonzero(np.abs(curve.time_s - 70) < reach_s), 0.3 / truth.speed_rad_s)
    start = replace(
        truth,
        quaternion=compose(truth.quaternion, from_rotation_vector(np.radians([2.0, -2, 1]))),
        rate_rad_s=truth.rate_rad_s * [1.01, 0.99, 1.01],
        inertia=truth.inertia * [1, 1 + 0.02 * frees_more, 1],
    )
    particles = problem.particles([Guess(start, 1 + 0.1 * frees_more)], 70.0)
    problem.descend(particles, window, reach_s, 2 * truth.speed_rad_s, 4, blurred=False)
    np.testing.assert_allclose(particles, problem.particles([Guess(truth, 1.0)], 70.0), atol=5e-4)
