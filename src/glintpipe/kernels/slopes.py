"""The misfit of a block of particles, with its normal equations.

Every unknown but the gain acts on the light through the attitude alone. So the light is probed by three small turns,
and the turn that a change of rate or inertia builds up is carried along the one integration.
"""

import math
from typing import Any

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.kernels.block import BLOCK_SIZE, LANES, LIGHT, OX, SX, Surface
from glintpipe.kernels.brightness import shade_block
from glintpipe.kernels.jit import inline, spliced
from glintpipe.kernels.lanes import (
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
_TURNS, _MOST_PROBES = 3, 5  # a probe is a particle with one of the rates or coefficients nudged
_NUDGE = 4e-3  # in the unknowns' scaled units, which all move the attitude by about a radian
_SINE, _VERSINE = math.sin(_NUDGE), 1 - math.cos(_NUDGE)
_KNEE = 0.5  # a relative misfit beyond this pulls less and less

# The rows that follow the state's, in one array so that the compiler sees them apart.
_AXES = np.int64(STATE_SIZE)
_LIGHTS = _AXES + 9 * LANES
_PULL = _LIGHTS + (1 + _TURNS) * LANES
_ROWS = _PULL + LANES  # the slopes by each free unknown, then the residual
_PROBES = _ROWS + (UNKNOWNS + 1) * LANES
# Of each probe: its rate and coefficients, and in inertial axes its lead on the particle and that lead's rate.
_RATE, _COEFFICIENTS, _LEAD, _LEAD_RATE, _PROBE_SIZE = np.arange(5) * 3 * LANES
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
def _lead_rate(work: Array, rate: Any, i: int) -> Any:
    (x, y, z), more = _axes_of(work, i), added(rate, vector_of(work, WX, i), f32(-1))
    return added(added(scaled(x, more[0]), y, more[1]), z, more[2])


@inline
def _start_probe(work: Array, probe: Array, unknown: int, nudge: Any) -> None:
    nudges = nudge * f32(unknown == 3), nudge * f32(unknown == 4), nudge * f32(unknown == 5)
    first, second = nudge * f32(unknown == 6), nudge * f32(unknown == 7)
    for i in range(LANES):
        rate, k1, k2 = added(vector_of(work, WX, i), nudges, f32(1)), work[K1 + i], work[K2 + i]
        set_vector(probe, _RATE, i, rate)
        set_vector(probe, _COEFFICIENTS, i, euler_coefficients(k1 + first, k2 + second))
        set_vector(probe, _LEAD, i, (f32(0), f32(0), f32(0)))
        set_vector(probe, _LEAD_RATE, i, _lead_rate(work, rate, i))


@inline
def _advance_probe(work: Array, probe: Array, h: Any) -> None:
    """After the particle's own step. The rate takes the same rule, so that its error cancels."""
    for i in range(LANES):
        w = euler_step(vector_of(probe, _RATE, i), vector_of(probe, _COEFFICIENTS, i), h)[0]
        before, now = vector_of(probe, _LEAD_RATE, i), _lead_rate(work, w, i)
        set_vector(probe, _RATE, i, w)
        set_vector(probe, _LEAD_RATE, i, now)
        set_vector(probe, _LEAD, i, added(vector_of(probe, _LEAD, i), added(before, now, f32(1)), f32(0.5) * h))


@inline
def _seen_if_turned(vector: Any, turn: int) -> Any:
    """Exactly of unit length, as a narrow lobe raises any error in that to its power. Turn 0 is none."""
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
    """A bounded relative one. `_PULL` is its slope by the logarithm of the gain, over the light."""
    measured, fill, share = window.measured[j], window.fill[j], f32(1 / len(window.steps))
    soft = abs(measured) + f32(2) * window.floor[j]
    for i in range(LANES):
        light = (work[_LIGHTS + i] + fill) * work[GAIN + i]
        per_level = f32(1) / (light + soft)
        ratio = f32(2) * (light - measured) * per_level
        bound = f32(1) / math.sqrt(f32(1) + f32(1 / _KNEE**2) * ratio * ratio)
        bounded = ratio * bound
        residual[i], work[_PULL + i] = -bounded, (f32(2) - ratio) * per_level * bound * bound * bound * work[GAIN + i]
        cost[i] += share * bounded * bounded


@inline
def _set_slopes(work: Array, fill: Any, probes: int, fits_gain: bool) -> None:
    for i in range(LANES):
        light, turned = work[_LIGHTS + i], vector_of(work, _LIGHTS + LANES, i)
        change = turned[0] - light, turned[1] - light, turned[2] - light
        set_vector(work, _ROWS, i, scaled(change, work[_PULL + i] * f32(1 / _NUDGE)))
    for number in range(probes):
        probe, row = work[_probe_row(number) :], work[_ROWS + (_TURNS + number) * LANES :]
        for i in range(LANES):
            row[i] = inner(vector_of(work, _ROWS, i), vector_of(probe, _LEAD, i)) * f32(1 / _NUDGE)
    if fits_gain:
        row = work[_ROWS + (_TURNS + probes) * LANES :]
        for i in range(LANES):
            row[i] = work[_PULL + i] * (work[_LIGHTS + i] + fill)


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
    block, work, count = scratch[:BLOCK_SIZE], scratch[BLOCK_SIZE:], len(free)
    fits_gain = count > 0 and free[count - 1] == UNKNOWNS - 1
    probes = count - _TURNS - np.int64(fits_gain)
    _clear(count, cost, system)
    for j in range(len(window.steps)):
        if j == 0 or j == window.turnaround:
            copy_state(start, work)
            _set_axes(work)
            for number in range(probes):
                unknown = free[_TURNS + number]
                _start_probe(work, work[_probe_row(number) :], unknown, f32(_NUDGE) * scales[unknown])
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
            _set_slopes(work, window.fill[j], probes, fits_gain)
            _accumulate(work[_ROWS:], count, system)
