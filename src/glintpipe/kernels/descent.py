"""Levenberg-Marquardt on a block of particles in step, in float32."""

import math

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.kernels.block import LANES, Surface
from glintpipe.kernels.jit import inline, kernel
from glintpipe.kernels.lanes import (
    GAIN,
    K1,
    K2,
    PARTICLE_SIZE,
    STATE_SIZE,
    WX,
    Window,
    f32,
    load,
    quaternion_of,
    set_quaternion,
)
from glintpipe.kernels.rotation import multiply, normalised
from glintpipe.kernels.slopes import UNKNOWNS, WORK_SIZE, linearise

_LONGEST_STEP = 0.8
_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 0.02, 1e-5, 1e6  # for each sample


@inline
def _step(state: Array, delta: Array, scales: Array, fastest: float, moved: Array) -> None:
    for i in range(LANES):
        nudge = f32(1), f32(0.5) * delta[0, i], f32(0.5) * delta[1, i], f32(0.5) * delta[2, i]
        set_quaternion(moved, i, normalised(multiply(nudge, quaternion_of(state, i))))
    limit = f32(fastest)
    for axis in range(3):
        row = WX + axis * LANES
        for i in range(LANES):
            moved[row + i] = min(max(state[row + i] + delta[3 + axis, i] * scales[3 + axis], -limit), limit)
    for i in range(LANES):
        moved[K1 + i] = min(max(state[K1 + i] + delta[6, i] * scales[6], f32(-0.999)), f32(0.999))
        moved[K2 + i] = min(max(state[K2 + i] + delta[7, i] * scales[7], f32(-0.999)), f32(0.999))
        moved[GAIN + i] = state[GAIN + i] * (f32(2) + delta[8, i]) / (f32(2) - delta[8, i])


@inline
def _solve(given: Array, damping: Array, free: Array, system: Array, delta: Array) -> None:
    """Damped Cholesky into `system`, with the right-hand side as the factor's last row."""
    count = len(free)
    for b in range(count):
        for a in range(b, count + 1):
            for i in range(LANES):
                system[a, b, i] = given[a, b, i]
            for c in range(b):
                for i in range(LANES):
                    system[a, b, i] -= system[a, c, i] * system[b, c, i]
            if a == b:
                for i in range(LANES):
                    system[b, b, i] = f32(1) / math.sqrt(max(system[b, b, i], f32(0)) + damping[i])
            else:
                for i in range(LANES):
                    system[a, b, i] *= system[b, b, i]
    for b in range(count - 1, -1, -1):
        for c in range(b + 1, count):
            for i in range(LANES):
                system[count, b, i] -= system[c, b, i] * system[count, c, i]
        for i in range(LANES):
            system[count, b, i] *= system[b, b, i]
    for i in range(LANES):
        length = f32(0)
        for b in range(count):
            length += system[count, b, i] * system[count, b, i]
        shrink = min(f32(1), f32(_LONGEST_STEP) / math.sqrt(length + f32(1e-20)))
        for b in range(count):
            delta[free[b], i] = system[count, b, i] * shrink if length < f32(1e20) else f32(0)


@inline
def _keep_better(kept: Array, tried: Array, cost: Array, trial_cost: Array) -> None:
    for row in range(len(kept) // LANES):
        own, other = kept[row * LANES :], tried[row * LANES :]
        for i in range(LANES):
            own[i] = other[i] if trial_cost[i] < cost[i] else own[i]


@inline
def _judge(cost: Array, trial_cost: Array, damping: Array, samples: int) -> None:
    for i in range(LANES):
        better = trial_cost[i] < cost[i]
        eased, raised = max(damping[i] / 5, _LEAST_DAMPING * samples), min(damping[i] * 10, _MOST_DAMPING * samples)
        damping[i], cost[i] = (eased, trial_cost[i]) if better else (raised, cost[i])


@kernel
def descend(
    surface: Surface, window: Window, particles: Array, free: Array, scales: Array, fastest: float, iterations: int
) -> Array:
    """Improve the particles in place, and return their costs. `free` lists the unknowns that may move."""
    samples, shape = len(window.steps), (len(free) + 1, len(free), LANES)
    costs, scratch = np.empty(len(particles), f32), np.empty(WORK_SIZE, f32)
    state, trial = np.empty(STATE_SIZE, f32), np.empty(STATE_SIZE, f32)
    kept, tried = np.empty(shape[0] * shape[1] * LANES, f32), np.empty(shape[0] * shape[1] * LANES, f32)
    cost, trial_cost, damping = np.empty(LANES, f32), np.empty(LANES, f32), np.empty(LANES, f32)
    system, trial_system, delta = kept.reshape(shape), tried.reshape(shape), np.zeros((UNKNOWNS, LANES), f32)
    for first in range(0, len(particles), LANES):
        lanes = load(particles, first, state)
        load(particles, first, trial)
        for i in range(LANES):
            cost[i], damping[i] = np.inf, 5 * _FIRST_DAMPING * samples  # the start counts as a step that gained
        for left in range(iterations, -1, -1):
            # One place of call keeps the machine code small, and its compiling short.
            linearise(
                surface, window, trial, lanes, free[: len(free) * (left > 0)], scales, scratch, trial_cost, trial_system
            )
            _keep_better(state, trial, cost, trial_cost)
            _keep_better(kept, tried, cost, trial_cost)
            _judge(cost, trial_cost, damping, samples)
            if left:
                _solve(system, damping, free, trial_system, delta)
                _step(state, delta, scales, fastest, trial)
        for i in range(lanes):
            costs[first + i] = cost[i]
            for row in range(PARTICLE_SIZE):
                particles[first + i, row] = state[row * LANES + i]
    return costs
