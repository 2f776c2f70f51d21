"""Light curves of a block of particles at once, in float32, for the searches. Each takes one SIMD lane.

A particle is a row (quaternion, body rate, two of Euler's inertia coefficients, gain). The third
coefficient follows from the two, and any pair within (-1, 1) is a possible body.
"""

from typing import Any, NamedTuple

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.kernels.block import BLOCK_SIZE, LANES, LIGHT, OX, SX, Surface
from glintpipe.kernels.brightness import shade_block
from glintpipe.kernels.jit import inline, spliced
from glintpipe.kernels.rotation import added, body_axes, cross, inner, multiply, scaled, vector_at

PARTICLE_SIZE = 10
QW, QX, QY, QZ, WX, WY, WZ, K1, K2, GAIN = np.arange(PARTICLE_SIZE) * LANES
STATE_SIZE = PARTICLE_SIZE * LANES
SCRATCH_SIZE = BLOCK_SIZE + STATE_SIZE
f32 = np.float32


class Window(NamedTuple):
    """Samples in the order visited: forwards from the particles' epoch, then backwards from it."""

    step_s: Array  # the length of each step towards the sample
    steps: Array  # how many
    turnaround: int  # the index of the first backward sample
    sun: Array
    observer: Array
    measured: Array  # brightness, as the model gives it
    floor: Array  # below this brightness, differences count absolutely, not in ratio
    clutter: Array  # the light of a rough body's clutter, which does not depend on the attitude


@inline
def _acceleration(w: Any, k: Any) -> Any:
    return k[0] * w[1] * w[2], k[1] * w[2] * w[0], k[2] * w[0] * w[1]


@inline
def euler_coefficients(k1: Any, k2: Any) -> Any:
    return k1, k2, -(k1 + k2) / (f32(1) + k1 * k2)


@inline
def euler_step(w: Any, k: Any, h: Any) -> Any:
    """The rate after a Runge-Kutta step of Euler's equations, and its integral over that step."""
    a = _acceleration(w, k)
    b = _acceleration(added(w, a, f32(0.5) * h), k)
    c = _acceleration(added(w, b, f32(0.5) * h), k)
    d = _acceleration(added(w, c, h), k)
    middle = added(b, c, f32(1))
    sixth = h * f32(1 / 6)
    early = added(w, added(a, middle, f32(1)), sixth)
    return added(early, added(middle, d, f32(1)), sixth), scaled(early, h)


@inline
def _small_turn(vector: Any) -> Any:
    """The quaternion of a rotation vector, by series that are good up to two radians."""
    u = inner(vector, vector)
    x, y, z = scaled(vector, f32(1 / 2) + u * (f32(-1 / 48) + u * (f32(1 / 3840) + u * f32(-1 / 645120))))
    return f32(1) + u * (f32(-1 / 8) + u * (f32(1 / 384) + u * f32(-1 / 46080))), x, y, z


@inline
def vector_of(rows: Array, row: int, i: int) -> Any:
    return rows[row + i], rows[row + LANES + i], rows[row + 2 * LANES + i]


@inline
def set_vector(rows: Array, row: int, i: int, vector: Any) -> None:
    rows[row + i], rows[row + LANES + i], rows[row + 2 * LANES + i] = vector


@inline
def quaternion_of(state: Array, i: int) -> Any:
    return state[QW + i], state[QX + i], state[QY + i], state[QZ + i]


@inline
def set_quaternion(state: Array, i: int, q: Any) -> None:
    state[QW + i], state[QX + i], state[QY + i], state[QZ + i] = q


@inline
def advance(state: Array, h: Any) -> None:
    """The attitude takes Magnus's step of fourth order, which is exact for a steady spin."""
    for i in range(LANES):
        before = vector_of(state, WX, i)
        after, swept = euler_step(before, euler_coefficients(state[K1 + i], state[K2 + i]), h)
        turn = _small_turn(added(swept, cross(before, after), h * h * f32(1 / 12)))
        set_quaternion(state, i, multiply(quaternion_of(state, i), turn))
        set_vector(state, WX, i, after)


@inline
def along(axes: Any, vector: Any) -> Any:
    return inner(axes[0], vector), inner(axes[1], vector), inner(axes[2], vector)


@inline
def _look(state: Array, sun: Any, observer: Any, block: Array) -> None:
    for i in range(LANES):
        axes = body_axes(quaternion_of(state, i))
        set_vector(block, SX, i, along(axes, sun))
        set_vector(block, OX, i, along(axes, observer))


@inline
def copy_state(source: Array, target: Array) -> None:
    for i in range(STATE_SIZE):
        target[i] = source[i]


@inline
def _add_square(window: Window, j: int, block: Array, state: Array, cost: Array) -> None:
    clutter, measured = window.clutter[j], window.measured[j]
    for i in range(LANES):
        miss = (block[LIGHT + i] + clutter) * state[GAIN + i] - measured
        cost[i] += miss * miss


@spliced
def squared_misfit(surface: Surface, window: Window, start: Array, lanes: int, scratch: Array, cost: Array) -> None:
    """Add the swarm's cost, the sum of squared differences in brightness, for the particles in `start`."""
    block, state = scratch[:BLOCK_SIZE], scratch[BLOCK_SIZE:]
    for j in range(len(window.steps)):
        if j == 0 or j == window.turnaround:
            copy_state(start, state)
        for _ in range(window.steps[j]):
            advance(state, window.step_s[j])
        _look(state, vector_at(window.sun, j), vector_at(window.observer, j), block)
        shade_block(surface, block, lanes)
        _add_square(window, j, block, state, cost)


@inline
def load(particles: Array, first: int, state: Array) -> int:
    """Take up to LANES particles into a block, repeating the last in spare lanes; return how many."""
    lanes = min(LANES, len(particles) - first)
    for i in range(LANES):
        for row in range(PARTICLE_SIZE):
            state[row * LANES + i] = particles[first + min(i, lanes - 1), row]
    return lanes
