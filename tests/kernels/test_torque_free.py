from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from glintpipe.model.motion import State
from support.dynamics import angles_rad, integrate

Q = np.array([0.2866, 0.0573, 0.3535, 0.8886]) / np.linalg.norm([0.2866, 0.0573, 0.3535, 0.8886])


def worst_errors(w, inertia, turns):
    w, inertia = np.array(w, float), np.array(inertia, float)
    times = np.linspace(0, turns * 2 * np.pi / np.linalg.norm(w), 41)
    q, rates = State(0.0, Q, w, inertia).path(times)
    true_q, true_rates = integrate(Q, w, inertia, times)
    return angles_rad(q, true_q).max(), np.abs(rates - true_rates).max()


CASES = {
    "short axis": ([0.8377, 0.2094, 1.2266], [1, 1.5, 2]),
    "long axis": ([1.3, -0.5, 0.4], [1, 1.5, 2]),
    "oblate": ([0.9174, 0.9564, 0.7027], [1, 1, 1.5]),
    "prolate": ([0.3, -0.9, 0.7], [5, 1, 5]),
    "flat spin of a rod": ([0.3, 0.9, 0], [5, 5, 1]),
    "sphere": ([0.3, -0.9, 0.7], [2, 2, 2]),
    "about the major axis": ([0, 0, -1], [1, 1.5, 2]),
    "about the middle axis": ([0, 1, 0], [1, 1.5, 2]),
    "about the minor axis": ([1, 0, 0], [1, 1.5, 2]),
    "a hair off the major axis": ([1e-12, -1e-13, 1], [1, 1.5, 2]),
    "nearly oblate": ([0.9, 0.9, 0.7], [1, 1 + 1e-10, 1.5]),
    "nearly prolate, nearly flat": ([1e-7, 0.5, 0.9], [1, 2 - 1e-9, 2]),
    "nearly a sphere": ([0.9, -0.4, 0.7], [1, 1 + 1e-9, 1 + 3e-9]),
}


@pytest.mark.parametrize(("w", "inertia"), CASES.values(), ids=CASES)
def test_agrees_with_dop853_over_100_turns(w, inertia):
    assert max(worst_errors(w, inertia, 100)) < 1e-9


@pytest.mark.parametrize("order", list(permutations(range(3))))
@pytest.mark.parametrize("w", [[0.8, 0.2, 1.2], [-0.8, 0.2, -1.2], [-1.3, -0.5, 0.4], [1.3, 0.5, -0.4]])
def test_moments_come_in_any_order(order, w):
    assert max(worst_errors(np.array(w)[list(order)], np.array([1, 1.5, 2])[list(order)], 3)) < 1e-11


@pytest.mark.parametrize("offset", [0, 1e-15, -1e-15, 1e-9, -1e-9])
def test_the_separatrix_holds_until_the_instability_amplifies_rounding(offset):
    assert max(worst_errors([np.sqrt(2) * 0.5 + offset, 0.3, 0.5], [1, 1.5, 2], 3)) < 1e-9


def test_a_body_at_rest_stays():
    q, w = State(0.0, Q, np.zeros(3), np.array([1, 1.5, 2])).path(np.array([-5.0, 1e6]))
    assert np.array_equal(q, [Q, Q]) and not w.any()


@given(st.tuples(*[st.floats(-2, 2)] * 3), st.tuples(*[st.floats(0.1, 2)] * 3), st.floats(-500, 500))
def test_momentum_and_energy_are_kept_for_any_state(w, inertia, time):
    w, inertia = np.array(w), np.array(inertia)
    q, rates = State(0.0, Q, w, inertia).path(np.array([0, time]))
    momentum = Rotation.from_quat(q, scalar_first=True).apply(inertia * rates)
    assert angles_rad(q[0], Q) < 1e-9
    assert np.allclose(momentum[0], momentum[1], atol=1e-9, rtol=0)
    assert np.allclose(rates**2 @ inertia, w**2 @ inertia, atol=1e-9, rtol=0)
