"""The misfit of a block of particles, with its normal equations.

Every unknown but the gain acts on the light through the attitude alone. So the light is differenced over three small
turns. A probe, which is the particle with one rate or inertia coefficient changed a little, gives the turn that this
change builds up. Only its rate is integrated: the turn is the integral of its rate less the particle's.
"""

import math
from typing import Any

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.kernels.block import BLOCK_SIZE, LANES, LIGHT, OX, SX, Surface
from glintpipe.kernels.brightness import shade_block
from glintpipe.kernels.jit import inline, spliced
from glintpipe.kernels.particles import (
    GAIN,
    K1,
    K2,
    STATE_SIZE,
    WX,
    Window,
    advance,
    along,
    copy_state,
    euler_coefficients,
    euler_step,
    f32,
    quaternion_of,
    set_vector,
    vector_of,
)
from glintpipe.kernels.rotation import added, body_axes, cross, inner, scaled, vector_at

UNKNOWNS = 9  # a turn in inertial axes, the rate, the two inertia coefficients, the gain
_TURNS = 3
_MOST_PROBES = 5  # three rates and two coefficients
_DIFFERENCE_STEP = 4e-3  # in the unknowns' scaled units, which all move the attitude by about a radian
_SINE, _VERSINE = math.sin(_DIFFERENCE_STEP), 1 - math.cos(_DIFFERENCE_STEP)
_KNEE = 0.5  # empirical: a relative misfit beyond this counts less and less

# The rows that follow the state's, in one array so that the compiler sees them apart.
_AXES = np.int64(STATE_SIZE)
_LIGHTS = _AXES + 9 * LANES
_PER_LIGHT = _LIGHTS + (1 + _TURNS) * LANES
_ROWS = _PER_LIGHT + LANES  # the Jacobian's, one for each free unknown, then the residual
_PROBES = _ROWS + (UNKNOWNS + 1) * LANES
# Of each probe: its rate and coefficients, and in inertial axes its turn from the particle and that turn's rate.
_RATE, _COEFFICIENTS, _DEVIATION, _DEVIATION_RATE, _PROBE_SIZE = np.arange(5) * 3 * LANES
WORK_SIZE = BLOCK_SIZE + _PROBES + _MOST_PROBES * _PROBE_SIZE


@inline
def _axes_of(work: Array, i: int) -> Any:
    return vector_of(work, _AXES, i), vector_of(work, _AXES + 3 * LANES, i), vector_of(work, _AXES + 6 * LANES, i)


@inline
def _set_axes(work: Array) -> None:
    for i in range(LANES):
        x, y, z = body_axes(quaternion_of(work, i))
        set_vector(work, _AXES, i, x)
        set_vector(work, _AXES + 3 * LANES, i, y)
        set_vector(work, _AXES + 6 * LANES, i, z)


@inline
def _probe_row(number: int) -> Any:
    return _PROBES + number * _PROBE_SIZE


@inline
def _deviation_rate(work: Array, rate: Any, i: int) -> Any:
    x, y, z = _axes_of(work, i)
    faster = added(rate, vector_of(work, WX, i), f32(-1))
    return added(added(scaled(x, faster[0]), y, faster[1]), z, faster[2])


@inline
def _start_probe(work: Array, probe: Array, unknown: int, step: Any) -> None:
    of_rate = step * f32(unknown == 3), step * f32(unknown == 4), step * f32(unknown == 5)
    first, second = step * f32(unknown == 6), step * f32(unknown == 7)
    for i in range(LANES):
        rate = added(vector_of(work, WX, i), of_rate, f32(1))
        k1, k2 = work[K1 + i], work[K2 + i]
        set_vector(probe, _RATE, i, rate)
        set_vector(probe, _COEFFICIENTS, i, euler_coefficients(k1 + first, k2 + second))
        set_vector(probe, _DEVIATION, i, (f32(0), f32(0), f32(0)))
        set_vector(probe, _DEVIATION_RATE, i, _deviation_rate(work, rate, i))


@inline
def _advance_probe(work: Array, probe: Array, h: Any) -> None:
    """Follow the particle's own step. The rate takes the same rule, so that its error cancels."""
    for i in range(LANES):
        w = euler_step(vector_of(probe, _RATE, i), vector_of(probe, _COEFFICIENTS, i), h)[0]
        before, now = vector_of(probe, _DEVIATION_RATE, i), _deviation_rate(work, w, i)
        set_vector(probe, _RATE, i, w)
        set_vector(probe, _DEVIATION_RATE, i, now)
        set_vector(
            probe, _DEVIATION, i, added(vector_of(probe, _DEVIATION, i), added(before, now, f32(1)), f32(0.5) * h)
        )


@inline
def _seen_if_turned(vector: Any, turn: int) -> Any:
    """Turn 0 is none. The length stays exactly 1, as a narrow lobe raises any error in it to its power."""
    axis = f32(turn == 1), f32(turn == 2), f32(turn == 3)
    across = cross(vector, axis)
    return added(added(vector, across, f32(_SINE)), cross(across, axis), f32(_VERSINE))


@inline
def _look(work: Array, sun: Any, observer: Any, block: Array) -> None:
    for i in range(LANES):
        axes = _axes_of(work, i)
        set_vector(block, SX, i, along(axes, sun))
        set_vector(block, OX, i, along(axes, observer))


@inline
def _add_residual(window: Window, j: int, work: Array, residual: Array, cost: Array) -> None:
    """Add a bounded relative residual to the cost, and keep its derivative by the light."""
    measured, clutter = window.measured[j], window.clutter[j]
    share = f32(1 / len(window.steps))
    soft = abs(measured) + f32(2) * window.floor[j]
    for i in range(LANES):
        light = (work[_LIGHTS + i] + clutter) * work[GAIN + i]
        per_level = f32(1) / (light + soft)
        ratio = f32(2) * (light - measured) * per_level
        bound = f32(1) / math.sqrt(f32(1) + f32(1 / _KNEE**2) * ratio * ratio)
        bounded = ratio * bound
        residual[i] = -bounded
        work[_PER_LIGHT + i] = (f32(2) - ratio) * per_level * bound * bound * bound * work[GAIN + i]
        cost[i] += share * bounded * bounded


@inline
def _set_jacobian(work: Array, clutter: Any, probes: int, fits_gain: bool) -> None:
    for i in range(LANES):
        light, turned = work[_LIGHTS + i], vector_of(work, _LIGHTS + LANES, i)
        change = turned[0] - light, turned[1] - light, turned[2] - light
        set_vector(work, _ROWS, i, scaled(change, work[_PER_LIGHT + i] * f32(1 / _DIFFERENCE_STEP)))
    for number in range(probes):
        probe, row = work[_probe_row(number) :], work[_ROWS + (_TURNS + number) * LANES :]
        for i in range(LANES):
            row[i] = inner(vector_of(work, _ROWS, i), vector_of(probe, _DEVIATION, i)) * f32(1 / _DIFFERENCE_STEP)
    if fits_gain:
        row = work[_ROWS + (_TURNS + probes) * LANES :]
        for i in range(LANES):
            row[i] = work[_PER_LIGHT + i] * (work[_LIGHTS + i] + clutter)


@inline
def _accumulate(rows: Array, count: int, system: Array) -> None:
    for a in range(count + 1):
        left = rows[a * LANES :]
        for b in range(min(a + 1, count)):
            total, right = system[a, b], rows[b * LANES :]
            for i in range(LANES):
                total[i] += left[i] * right[i]


@inline
def _clear(count: int, cost: Array, system: Array) -> None:
    for i in range(LANES):
        cost[i] = 0
    for a in range(count + 1):
        for b in range(count):
            for i in range(LANES):
                system[a, b, i] = 0


@inline
def _keep_light(block: Array, light: Array) -> None:
    for i in range(LANES):
        light[i] = block[LIGHT + i]


@spliced
def linearise(
    surface: Surface,
    window: Window,
    start: Array,
    lanes: int,
    free: Array,
    scales: Array,
    scratch: Array,
    cost: Array,
    system: Array,
) -> None:
    """Fill `cost` with the mean squared residual, and `system` with J'J's lower triangle, and -J'r in the last row.

    With nothing `free`, the cost alone is found, in a quarter of the time.
    """
    block, work = scratch[:BLOCK_SIZE], scratch[BLOCK_SIZE:]
    count = len(free)
    fits_gain = count > 0 and free[count - 1] == UNKNOWNS - 1
    probes = count - _TURNS - np.int64(fits_gain)
    _clear(count, cost, system)
    for j in range(len(window.steps)):
        if j == 0 or j == window.turnaround:
            copy_state(start, work)
            _set_axes(work)
            for number in range(probes):
                unknown = free[_TURNS + number]
                _start_probe(work, work[_probe_row(number) :], unknown, f32(_DIFFERENCE_STEP) * scales[unknown])
        for _ in range(window.steps[j]):
            advance(work, window.step_s[j])
            _set_axes(work)
            for number in range(probes):
                _advance_probe(work, work[_probe_row(number) :], window.step_s[j])
        for turn in range(1 + _TURNS if count else 1):
            sun, observer = vector_at(window.sun, j), vector_at(window.observer, j)
            _look(work, _seen_if_turned(sun, turn), _seen_if_turned(observer, turn), block)
            shade_block(surface, block, lanes)
            _keep_light(block, work[_LIGHTS + turn * LANES :])
        _add_residual(window, j, work, work[_ROWS + count * LANES :], cost)
        if count:
            _set_jacobian(work, window.clutter[j], probes, fits_gain)
            _accumulate(work[_ROWS:], count, system)
