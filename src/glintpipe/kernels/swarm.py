"""One iteration of Burton and Frueh's particle swarm (their Eqs. 2-9).

A position is three spherical angles of the quaternion, then the body rate.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.kernels.brightness import LANES, Surface
from glintpipe.kernels.jit import inline, kernel, loop
from glintpipe.kernels.lanes import GAIN, K1, K2, SCRATCH_SIZE, STATE_SIZE, WX, Window, curves, f32, set_quaternion


class Swarm(NamedTuple):
    position: Array  # (n, 6)
    velocity: Array
    best: Array  # each particle's own best position
    best_cost: Array
    neighbours: Array  # (n, k) indices, itself among them


class Rules(NamedTuple):
    acceleration: Array  # alpha, for the attitude and for the rate
    speed_limit: Array  # likewise
    local_weight: float
    global_weight: float
    fastest: float  # no rate exceeds this
    fixed: Array  # the two inertia coefficients and the gain


@inline
def _quaternion(angles: Any) -> Any:
    first, second = math.sin(angles[0]), math.sin(angles[1])
    return (
        first * second * math.sin(angles[2]),
        math.cos(angles[0]),
        first * math.cos(angles[1]),
        first * second * math.cos(angles[2]),
    )


@kernel
def quaternions(positions: Array) -> Array:
    result = np.empty((len(positions), 4), f32)
    for p in range(len(positions)):
        result[p, 0], result[p, 1], result[p, 2], result[p, 3] = _quaternion(positions[p])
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


@loop
def _move(swarm: Swarm, rules: Rules, p: int, local: Array, leader: Array, draws: Any) -> None:
    x, v = swarm.position, swarm.velocity
    for part in range(2):
        counter = draws + np.uint64(6 * p + 3 * part)
        own = _uniform(counter)
        near = f32(rules.local_weight) * _uniform(counter + np.uint64(1))
        far = f32(rules.global_weight) * _uniform(counter + np.uint64(2))
        for k in range(3 * part, 3 * part + 3):
            pull = own * _wrapped(swarm.best[p, k] - x[p, k], part == 0)
            pull += near * _wrapped(local[k] - x[p, k], part == 0) + far * _wrapped(leader[k] - x[p, k], part == 0)
            v[p, k] += rules.acceleration[part] * pull
        _cap(v, p, 3 * part, rules.speed_limit[part])
        for k in range(3 * part, 3 * part + 3):
            x[p, k] = _wrapped(x[p, k] + v[p, k], part == 0)
    _cap(x, p, 3, rules.fastest)


@kernel
def iterate(
    surface: Surface, window: Window, swarm: Swarm, rules: Rules, leader: Array, draws: Any, begin: int, end: int
) -> None:
    """Move the particles from `begin` to `end`, whose neighbours lie among them, and update their bests.

    With an empty `leader` nobody moves, which scores the initial positions.
    """
    state, scratch = np.empty(STATE_SIZE, f32), np.empty(SCRATCH_SIZE, f32)
    light, cost = np.empty((len(window.steps), LANES), f32), np.empty(LANES, f32)
    for p in range(begin, end if len(leader) else begin):
        local = p
        for k in range(swarm.neighbours.shape[1]):
            other = swarm.neighbours[p, k]
            local = other if swarm.best_cost[other] < swarm.best_cost[local] else local
        _move(swarm, rules, p, swarm.best[local], leader, draws)
    for first in range(begin, end, LANES):
        lanes = min(LANES, end - first)
        for i in range(LANES):
            position = swarm.position[first + min(i, lanes - 1)]
            set_quaternion(state, i, _quaternion(position))
            for axis in range(3):
                state[WX + axis * LANES + i] = position[3 + axis]
            state[K1 + i], state[K2 + i], state[GAIN + i], cost[i] = (
                rules.fixed[0],
                rules.fixed[1],
                rules.fixed[2],
                f32(0),
            )
        curves(surface, window, state, lanes, scratch, light)
        for j in range(len(light)):
            for i in range(LANES):
                cost[i] += (light[j, i] - window.measured[j]) ** 2
        for i in range(lanes):
            if cost[i] < swarm.best_cost[first + i]:
                swarm.best_cost[first + i] = cost[i]
                for k in range(6):
                    swarm.best[first + i, k] = swarm.position[first + i, k]
