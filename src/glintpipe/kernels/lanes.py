"""Light curves of a block of particles at once, in float32, for the searches.

A particle is a row (quaternion, body rate, two of Euler's inertia coefficients, gain). The third
coefficient follows from the two, and any pair within (-1, 1) is a possible body.
"""

from typing import Any, NamedTuple

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.kernels.block import BLOCK_SIZE, LANES, LIGHT, OX, OY, OZ, SX, SY, SZ, Surface
from glintpipe.kernels.brightness import shade_block
from glintpipe.kernels.jit import inline
from glintpipe.kernels.rotation import added, into_body, normalised, vector_at

PARTICLE_SIZE = 10
QW, QX, QY, QZ, WX, WY, WZ, K1, K2, GAIN = (row * LANES for row in range(PARTICLE_SIZE))
STATE_SIZE = PARTICLE_SIZE * LANES
SCRATCH_SIZE = BLOCK_SIZE + STATE_SIZE
f32 = np.float32


class Window(NamedTuple):
    """Samples in the order visited: forwards from the particles' epoch, then backwards from it."""

    step_s: Array  # the length of each Runge-Kutta step towards the sample
    steps: Array  # how many
    turnaround: int  # the index of the first backward sample
    sun: Array
    observer: Array
    measured: Array  # brightness, as the model gives it
    floor: Array  # below this brightness, differences count absolutely, not in ratio
    fill: Array  # light that does not depend on the attitude


@inline
def _rates(q: Any, w: Any, k: Any) -> Any:
    x, y, z = f32(0.5) * w[0], f32(0.5) * w[1], f32(0.5) * w[2]
    turning = (
        -q[1] * x - q[2] * y - q[3] * z,
        q[0] * x + q[2] * z - q[3] * y,
        q[0] * y - q[1] * z + q[3] * x,
        q[0] * z + q[1] * y - q[2] * x,
    )
    return turning, (k[0] * w[1] * w[2], k[1] * w[2] * w[0], k[2] * w[0] * w[1])


@inline
def _moved(q: Any, w: Any, slope: Any, h: Any) -> Any:
    dq, dw = slope
    return (q[0] + h * dq[0], q[1] + h * dq[1], q[2] + h * dq[2], q[3] + h * dq[3]), added(w, dw, h)


@inline
def quaternion_of(state: Array, i: int) -> Any:
    return state[QW + i], state[QX + i], state[QY + i], state[QZ + i]


@inline
def set_quaternion(state: Array, i: int, q: Any) -> None:
    state[QW + i], state[QX + i], state[QY + i], state[QZ + i] = q


@inline
def _runge_kutta(state: Array, h: Any) -> None:
    for i in range(LANES):
        q, w = quaternion_of(state, i), (state[WX + i], state[WY + i], state[WZ + i])
        k1, k2 = state[K1 + i], state[K2 + i]
        k = k1, k2, -(k1 + k2) / (f32(1) + k1 * k2)
        a = _rates(q, w, k)
        b = _rates(*_moved(q, w, a, f32(0.5) * h), k)
        c = _rates(*_moved(q, w, b, f32(0.5) * h), k)
        d = _rates(*_moved(q, w, c, h), k)
        q, w = _moved(q, w, a, h * f32(1 / 6))
        q, w = _moved(q, w, b, h * f32(1 / 3))
        q, w = _moved(q, w, c, h * f32(1 / 3))
        q, w = _moved(q, w, d, h * f32(1 / 6))
        set_quaternion(state, i, q)
        state[WX + i], state[WY + i], state[WZ + i] = w


@inline
def _look(state: Array, sun: Any, observer: Any, block: Array) -> None:
    for i in range(LANES):
        set_quaternion(state, i, normalised(quaternion_of(state, i)))
    for i in range(LANES):
        q = quaternion_of(state, i)
        block[SX + i], block[SY + i], block[SZ + i] = into_body(q, sun)
        block[OX + i], block[OY + i], block[OZ + i] = into_body(q, observer)


@inline
def curves(surface: Surface, window: Window, start: Array, lanes: int, scratch: Array, light: Array) -> None:
    """Fill `light`, a row a sample, for the particles in `start`."""
    block, state = scratch[:BLOCK_SIZE], scratch[BLOCK_SIZE:]
    for j in range(len(window.steps)):
        if j == 0 or j == window.turnaround:
            for i in range(STATE_SIZE):
                state[i] = start[i]
        for _ in range(window.steps[j]):
            _runge_kutta(state, window.step_s[j])
        _look(state, vector_at(window.sun, j), vector_at(window.observer, j), block)
        shade_block(surface, block, lanes)
        for i in range(LANES):
            light[j, i] = (block[LIGHT + i] + window.fill[j]) * start[GAIN + i]


@inline
def load(particles: Array, first: int, state: Array) -> int:
    """Take up to LANES particles into a block, repeating the last in spare lanes; return how many."""
    lanes = min(LANES, len(particles) - first)
    for i in range(LANES):
        for row in range(PARTICLE_SIZE):
            state[row * LANES + i] = particles[first + min(i, lanes - 1), row]
    return lanes
