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
    SCRATCH_SIZE,
    STATE_SIZE,
    WX,
    Window,
    curves,
    f32,
    load,
    quaternion_of,
    set_quaternion,
)
from glintpipe.kernels.rotation import multiply, normalised

UNKNOWNS = 9  # a turn in body axes, the rate, the two inertia coefficients, the gain
_PROBE = 4e-3  # in the unknowns' scaled units, which all move the attitude by about a radian
_LONGEST_STEP = 0.8
_KNEE = 0.5  # a relative misfit beyond this pulls less and less


@inline
def _step(state: Array, delta: Array, scales: Array, fastest: float, moved: Array) -> None:
    for i in range(LANES):
        nudge = f32(1), f32(0.5) * delta[0, i], f32(0.5) * delta[1, i], f32(0.5) * delta[2, i]
        set_quaternion(moved, i, normalised(multiply(quaternion_of(state, i), nudge)))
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
def _misfit(window: Window, light: Array, cost: Array) -> None:
    """Turn curves into bounded relative residuals, in place, and give their mean square."""
    for i in range(LANES):
        cost[i] = 0
    for j in range(len(light)):
        measured, soft = window.measured[j], abs(window.measured[j]) + f32(2) * window.floor[j]
        for i in range(LANES):
            ratio = f32(2) * (light[j, i] - measured) / (light[j, i] + soft)
            light[j, i] = ratio / math.sqrt(f32(1) + f32(1 / _KNEE**2) * ratio * ratio)
            cost[i] += light[j, i] * light[j, i] / f32(len(light))


@inline
def _normal_equations(probed: Array, residuals: Array, system: Array) -> None:
    """The lower triangle of J'J, and -J'r in the last row."""
    count, samples = len(probed), len(residuals)
    for a in range(count):
        for j in range(samples):
            for i in range(LANES):
                probed[a, j, i] = (probed[a, j, i] - residuals[j, i]) * f32(1 / _PROBE)
    for a in range(count + 1):
        left, sign = (probed[a], f32(1 / samples)) if a < count else (residuals, f32(-1 / samples))
        for b in range(min(a + 1, count)):
            total, right = system[a, b], probed[b]
            for i in range(LANES):
                total[i] = 0
            for j in range(samples):
                for i in range(LANES):
                    total[i] += sign * left[j, i] * right[j, i]


@inline
def _solve(system: Array, damping: Array, free: Array, delta: Array) -> None:
    """Damped Cholesky in place, with the right-hand side as the factor's last row."""
    count = len(free)
    for b in range(count):
        for a in range(b, count + 1):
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
def _fill(rows: Array, row: int, value: float) -> None:
    for i in range(LANES):
        rows[row, i] = value


@inline
def _keep_better(state: Array, residuals: Array, cost: Array, trial: Array, tried: Array, trial_cost: Array) -> None:
    for row in range(PARTICLE_SIZE):
        for i in range(LANES):
            state[row * LANES + i] = trial[row * LANES + i] if trial_cost[i] < cost[i] else state[row * LANES + i]
    for j in range(len(residuals)):
        for i in range(LANES):
            residuals[j, i] = tried[j, i] if trial_cost[i] < cost[i] else residuals[j, i]


@kernel
def descend(
    surface: Surface, window: Window, particles: Array, free: Array, scales: Array, fastest: float, iterations: int
) -> Array:
    """Improve the particles in place, and return their costs. `free` lists the unknowns that may move."""
    samples, count = len(window.steps), len(free)
    costs, scratch = np.empty(len(particles), f32), np.empty(SCRATCH_SIZE, f32)
    state, trial = np.empty(STATE_SIZE, f32), np.empty(STATE_SIZE, f32)
    residuals, tried = np.empty((samples, LANES), f32), np.empty((samples, LANES), f32)
    probed, system = np.empty((count, samples, LANES), f32), np.empty((count + 1, count, LANES), f32)
    cost, trial_cost, damping = np.empty(LANES, f32), np.empty(LANES, f32), np.empty(LANES, f32)
    delta = np.zeros((UNKNOWNS, LANES), f32)
    for first in range(0, len(particles), LANES):
        lanes = load(particles, first, state)
        curves(surface, window, state, lanes, scratch, residuals)
        _misfit(window, residuals, cost)
        for i in range(LANES):
            damping[i] = 0.02
        for _ in range(iterations):
            for a in range(count):
                for b in range(count):
                    _fill(delta, free[b], _PROBE if a == b else 0.0)
                _step(state, delta, scales, fastest, trial)
                curves(surface, window, trial, lanes, scratch, probed[a])
                _misfit(window, probed[a], trial_cost)
            _normal_equations(probed, residuals, system)
            _solve(system, damping, free, delta)
            _step(state, delta, scales, fastest, trial)
            curves(surface, window, trial, lanes, scratch, tried)
            _misfit(window, tried, trial_cost)
            _keep_better(state, residuals, cost, trial, tried, trial_cost)
            for i in range(LANES):
                better = trial_cost[i] < cost[i]
                damping[i] = max(damping[i] * 0.2, 1e-5) if better else min(damping[i] * 10, 1e6)
                cost[i] = trial_cost[i] if better else cost[i]
        for i in range(lanes):
            costs[first + i] = cost[i] if cost[i] == cost[i] else np.inf
            for row in range(PARTICLE_SIZE):
                particles[first + i, row] = state[row * LANES + i]
    return costs
