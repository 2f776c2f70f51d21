"""Euler's equations with gravity-gradient, radiation and aerodynamic torques, on quaternions."""

import math
from typing import Any, NamedTuple

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.kernels.jit import helper, kernel
from glintpipe.kernels.rotation import added, cross, inner, into_body, multiply, normalised, scaled, vector_at

_STEP_RAD = 0.03
_LONGEST_STEP_S = 5.0


class Dynamics(NamedTuple):
    """The surroundings are GCRS vectors at two or more evenly spaced times, each scaled to carry its own strength."""

    inertia: Array
    plates: Array  # (n, 9): normal, centre from the centre of mass, area, specular share, diffuse share
    start_s: float
    spacing_s: float
    gravity: Array  # along the radius, of length sqrt(3 GM / r^3)
    light: Array  # towards the Sun, of length sqrt(pressure)
    wind: Array  # along the motion through the air, of length sqrt(drag coefficient x dynamic pressure)


@helper
def _in_body_axes(dynamics: Dynamics, rows: Array, time_s: float, q: Any) -> Any:
    place = (time_s - dynamics.start_s) / dynamics.spacing_s
    i = min(max(int(place), 0), len(rows) - 2)
    return into_body(q, added(scaled(vector_at(rows, i), i + 1 - place), vector_at(rows, i + 1), place - i))


@helper
def _torque(dynamics: Dynamics, time_s: float, q: Any) -> Any:
    inertia, plates = dynamics.inertia, dynamics.plates
    up = _in_body_axes(dynamics, dynamics.gravity, time_s, q)
    total = cross(up, (inertia[0] * up[0], inertia[1] * up[1], inertia[2] * up[2]))
    light = _in_body_axes(dynamics, dynamics.light, time_s, q)
    wind = _in_body_axes(dynamics, dynamics.wind, time_s, q)
    strength = math.sqrt(inner(light, light))
    for k in range(len(plates)):
        normal, area, mirror, matte = vector_at(plates, k), plates[k, 6], plates[k, 7], plates[k, 8]
        lit, blown = max(inner(normal, light), 0.0), max(inner(normal, wind), 0.0)
        force = added(scaled(light, (1 - mirror) * lit), normal, 2 * lit * (mirror * lit + matte * strength / 3))
        total = added(total, cross((plates[k, 3], plates[k, 4], plates[k, 5]), added(force, wind, blown)), -area)
    return total


@kernel
def torque(dynamics: Dynamics, time_s: float, quaternion: Array) -> Array:
    """The torque in body axes, in N m."""
    return np.array(_torque(dynamics, time_s, (quaternion[0], quaternion[1], quaternion[2], quaternion[3])))


@helper
def _derivative(dynamics: Dynamics, time_s: float, y: Array, out: Array) -> None:
    q, w, inertia = (y[0], y[1], y[2], y[3]), (y[4], y[5], y[6]), dynamics.inertia
    out[0], out[1], out[2], out[3] = multiply(q, (0.0, w[0] / 2, w[1] / 2, w[2] / 2))
    gyroscopic = cross((inertia[0] * w[0], inertia[1] * w[1], inertia[2] * w[2]), w)
    x, y_, z = added(gyroscopic, _torque(dynamics, time_s, normalised(q)), 1.0)
    out[4], out[5], out[6] = x / inertia[0], y_ / inertia[1], z / inertia[2]


@kernel
def integrate(dynamics: Dynamics, states: Array, start_s: float, times_s: Array) -> Array:
    """Rows (quaternion, body rate) carried through `times_s` in turn, by Runge-Kutta: (times, states, 7)."""
    path = np.empty((len(times_s), len(states), 7))
    derivatives, trial = np.empty((4, 7)), np.empty(7)
    for n in range(len(states)):
        y, now = states[n].copy(), start_s
        for j in range(len(times_s)):
            speed = math.sqrt(y[4] ** 2 + y[5] ** 2 + y[6] ** 2)
            steps = math.ceil(abs(times_s[j] - now) * max(speed / _STEP_RAD, 1 / _LONGEST_STEP_S))
            h = (times_s[j] - now) / max(steps, 1)
            for step in range(steps):
                for stage in range(4):
                    ahead = h * ((stage + 1) // 2) / 2
                    for i in range(7):
                        trial[i] = y[i] + ahead * derivatives[stage - 1, i] if stage else y[i]
                    _derivative(dynamics, now + step * h + ahead, trial, derivatives[stage])
                for i in range(7):
                    y[i] += (
                        h / 6 * (derivatives[0, i] + 2 * (derivatives[1, i] + derivatives[2, i]) + derivatives[3, i])
                    )
            y[0], y[1], y[2], y[3] = normalised((y[0], y[1], y[2], y[3]))
            now = times_s[j]
            for i in range(7):
                path[j, n, i] = y[i]
    return path
