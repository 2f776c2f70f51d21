"""Levenberg-Marquardt on a block of particles in step, in float32."""

import math
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.kernels.block import LANES, Surface, aligned
from glintpipe.kernels.jacobian import UNKNOWNS, WORK_SIZE, linearise
from glintpipe.kernels.jit import inline, vector_kernel
from glintpipe.kernels.particles import (
    GAIN,
    K1,
    K2,
    PARTICLE_SIZE,
    STATE_SIZE,
    WX,
    Window,
    copy_state,
    f32,
    load,
    quaternion_of,
    set_quaternion,
)
from glintpipe.kernels.rotation import multiply, normalised

_LONGEST_STEP = 0.8  # empirical, in the unknowns' scaled units
_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 0.02, 1e-5, 1e6  # for each sample


class _Workspace(NamedTuple):
    """The arrays of one block. A trial's take the place of the others in each lane where it gains."""

    state: Array
    trial: Array
    system: Array
    trial_system: Array
    cost: Array
    trial_cost: Array
    damping: Array
    delta: Array
    scratch: Array


@inline
def _step(state: Array, delta: Array, scales: Array, fastest: float, moved: Array) -> None:
    for i in range(LANES):
        turn = f32(1), f32(0.5) * delta[0, i], f32(0.5) * delta[1, i], f32(0.5) * delta[2, i]
        set_quaternion(moved, i, normalised(multiply(turn, quaternion_of(state, i))))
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
    """Solve the damped normal equations. Cholesky's factor goes into `system`, the right-hand side in its last row."""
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
    for i in range(LANES):
        kept[i] = tried[i] if trial_cost[i] < cost[i] else kept[i]


@inline
def _keep_gains(work: _Workspace) -> None:
    for row in range(PARTICLE_SIZE):
        _keep_better(work.state[row * LANES :], work.trial[row * LANES :], work.cost, work.trial_cost)
    for a in range(work.system.shape[0]):
        for b in range(min(a + 1, work.system.shape[1])):
            _keep_better(work.system[a, b], work.trial_system[a, b], work.cost, work.trial_cost)


@inline
def _update_damping(cost: Array, trial_cost: Array, damping: Array, samples: int) -> None:
    for i in range(LANES):
        better = trial_cost[i] < cost[i]
        eased = max(damping[i] / 5, _LEAST_DAMPING * samples)
        raised = min(damping[i] * 10, _MOST_DAMPING * samples)
        damping[i], cost[i] = (eased, trial_cost[i]) if better else (raised, cost[i])


@inline
def _begin(work: _Workspace, samples: int) -> None:
    copy_state(work.state, work.trial)
    for i in range(LANES):
        work.cost[i] = np.inf
        work.damping[i] = 5 * _FIRST_DAMPING * samples  # the start counts as a step that gained


@inline
def _store(work: _Workspace, first: int, lanes: int, particles: Array, costs: Array) -> None:
    for i in range(lanes):
        costs[first + i] = work.cost[i]
        for row in range(PARTICLE_SIZE):
            particles[first + i, row] = work.state[row * LANES + i]


@vector_kernel
def _descend(
    surface: Surface,
    window: Window,
    particles: Array,
    free: Array,
    scales: Array,
    fastest: float,
    iterations: int,
    work: _Workspace,
    costs: Array,
) -> None:
    for first in range(0, len(particles), LANES):
        lanes = load(particles, first, work.state)
        _begin(work, len(window.steps))
        for left in range(iterations, -1, -1):
            moving = free[: len(free) * (left > 0)]
            linearise(
                surface, window, work.trial, lanes, moving, scales, work.scratch, work.trial_cost, work.trial_system
            )
            _keep_gains(work)
            _update_damping(work.cost, work.trial_cost, work.damping, len(window.steps))
            if left:
                _solve(work.system, work.damping, free, work.trial_system, work.delta)
                _step(work.state, work.delta, scales, fastest, work.trial)
        _store(work, first, lanes, particles, costs)


def descend(
    surface: Surface, window: Window, particles: Array, free: Array, scales: Array, fastest: float, iterations: int
) -> Array:
    """Improve the particles in place, and return their costs. `free` lists the unknowns that may move."""
    system = len(free) + 1, len(free), LANES
    shapes: list[Any] = [*[(STATE_SIZE,)] * 2, *[system] * 2, *[(LANES,)] * 3, (UNKNOWNS, LANES), (WORK_SIZE,)]
    ends = list(accumulate(map(math.prod, shapes), initial=0))
    memory = aligned(ends[-1], f32)
    work = _Workspace(
        *(memory[begin:end].reshape(shape) for shape, (begin, end) in zip(shapes, pairwise(ends), strict=True))
    )
    costs = np.empty(len(particles), f32)
    _descend(surface, window, particles, free, scales, fastest, iterations, work, costs)
    return costs
