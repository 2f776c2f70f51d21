"""One iteration of Burton and Frueh's particle swarm (their Eqs. 2-9).

A position is three spherical angles of the quaternion, then the body rate.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.kernels.block import LANES, Surface
from glintpipe.kernels.jit import inline, kernel, vector_kernel
from glintpipe.kernels.particles import (
    GAIN,
    K1,
    K2,
    QX,
    QY,
    QZ,
    SCRATCH_SIZE,
    STATE_SIZE,
    Window,
    f32,
    set_quaternion,
    squared_misfit,
)
from glintpipe.kernels.rotation import vector_at
from glintpipe.kernels.simd import sine_and_cosine

WORKSPACE_SIZE = LANES + STATE_SIZE + SCRATCH_SIZE


class Swarm(NamedTuple):
    position: Array  # (n, 6)
    velocity: Array
    best: Array  # each particle's own best position
    best_cost: Array
    neighbours: Array  # (n, k) indices, itself among them


class SwarmConstants(NamedTuple):
    acceleration: Array  # alpha, for the attitude and for the rate
    speed_limit: Array  # likewise
    local_weight: float
    global_weight: float
    fastest: float  # no rate exceeds this
    fixed: Array  # the two inertia coefficients and the gain


@inline
def _quaternion(first: Any, second: Any, third: Any) -> Any:
    (s1, c1), (s2, c2), (s3, c3) = sine_and_cosine(first), sine_and_cosine(second), sine_and_cosine(third)
    return s1 * s2 * s3, c1, s1 * c2, s1 * s2 * c3


@inline
def _load(position: Array, first: int, lanes: int, fixed: Array, state: Array) -> None:
    """The angles pass through the quaternion's own rows, so that their sines can be taken across the lanes."""
    for i in range(LANES):
        p = first + min(i, lanes - 1)
        for k in range(6):
            state[QX + k * LANES + i] = position[p, k]
    k1, k2, gain = fixed[0], fixed[1], fixed[2]
    for i in range(LANES):
        set_quaternion(state, i, _quaternion(state[QX + i], state[QY + i], state[QZ + i]))
        state[K1 + i], state[K2 + i], state[GAIN + i] = k1, k2, gain


@kernel
def quaternions(positions: Array) -> Array:
    result = np.empty((len(positions), 4), f32)
    for p in range(len(positions)):
        result[p, 0], result[p, 1], result[p, 2], result[p, 3] = _quaternion(*vector_at(positions, p))
    return result


@inline
def _uniform(counter: Any) -> Any:
    """SplitMix64 of a counter, so that a draw does not depend on which thread makes it."""
    z = counter * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return f32(np.int32(z >> np.uint64(40))) * f32(2.0**-24)


@inline
def _wrapped(value: Any, periodic: bool) -> Any:
    return value - f32(2 * math.pi) * np.rint(value * f32(0.5 / math.pi)) if periodic else value


@inline
def _cap(rows: Array, p: int, first: int, limit: Any) -> None:
    x, y, z = rows[p, first], rows[p, first + 1], rows[p, first + 2]
    shrink = min(f32(1), f32(limit) / math.sqrt(x * x + y * y + z * z + f32(1e-30)))
    rows[p, first], rows[p, first + 1], rows[p, first + 2] = x * shrink, y * shrink, z * shrink


@inline
def _move(swarm: Swarm, constants: SwarmConstants, p: int, local: Array, global_best: Array, draws: Any) -> None:
    x, v = swarm.position, swarm.velocity
    for part in range(2):  # the angles, then the rate
        periodic = part == 0
        counter = draws + np.uint64(6 * p + 3 * part)
        own = _uniform(counter)
        near = f32(constants.local_weight) * _uniform(counter + np.uint64(1))
        far = f32(constants.global_weight) * _uniform(counter + np.uint64(2))
        for k in range(3 * part, 3 * part + 3):
            cognitive = own * _wrapped(swarm.best[p, k] - x[p, k], periodic)
            social = near * _wrapped(local[k] - x[p, k], periodic) + far * _wrapped(global_best[k] - x[p, k], periodic)
            v[p, k] += constants.acceleration[part] * (cognitive + social)
        _cap(v, p, 3 * part, constants.speed_limit[part])
        for k in range(3 * part, 3 * part + 3):
            x[p, k] = _wrapped(x[p, k] + v[p, k], periodic)
    _cap(x, p, np.int64(3), constants.fastest)


@inline
def _move_all(swarm: Swarm, constants: SwarmConstants, global_best: Array, draws: Any, begin: int, end: int) -> None:
    for p in range(begin, end):
        local, least = p, swarm.best_cost[p]
        for k in range(swarm.neighbours.shape[1]):
            other = swarm.neighbours[p, k]
            local, least = (other, swarm.best_cost[other]) if swarm.best_cost[other] < least else (local, least)
        _move(swarm, constants, p, swarm.best[local], global_best, draws)


@inline
def _keep_bests(swarm: Swarm, first: int, lanes: int, cost: Array) -> None:
    for i in range(lanes):
        if cost[i] < swarm.best_cost[first + i]:
            swarm.best_cost[first + i] = cost[i]
            for k in range(6):
                swarm.best[first + i, k] = swarm.position[first + i, k]


@vector_kernel
def iterate(
    surface: Surface,
    window: Window,
    swarm: Swarm,
    constants: SwarmConstants,
    global_best: Array,
    draws: Any,
    begin: int,
    end: int,
    work: Array,
) -> None:
    """Move the particles from `begin` to `end`, whose neighbours lie among them, and update their bests.

    With an empty `global_best` none moves, which scores the initial positions. `work` has WORKSPACE_SIZE numbers.
    """
    cost, state, scratch = work[:LANES], work[LANES : LANES + STATE_SIZE], work[LANES + STATE_SIZE :]
    if len(global_best):
        _move_all(swarm, constants, global_best, draws, begin, end)
    for first in range(begin, end, LANES):
        lanes = min(LANES, end - first)
        _load(swarm.position, first, lanes, constants.fixed, state)
        for i in range(LANES):
            cost[i] = 0
        squared_misfit(surface, window, state, lanes, scratch, cost)
        _keep_bests(swarm, first, lanes, cost)
