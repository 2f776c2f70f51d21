"""Euler's equations along an orbit, integrated turn by turn. Nothing here is averaged, and nothing is the product's."""

from dataclasses import dataclass

import numba
import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.elements import ElementSet
from glintpipe.data.timescales import SECOND_US
from glintpipe.geometry import earth
from glintpipe.geometry.orbit import propagate_teme

_ORBIT_STEP_S = 20.0
_STEP_RAD = 0.2
_DIPOLE_TILT_RAD = np.radians(10)


@dataclass(frozen=True)
class Torques:
    """Besides the gravity gradient."""

    eddy_per_day: float = 0.0  # the mean relative loss of the part of the spin that lies across the Earth's field
    spin_up_per_day: float = 0.0  # the relative gain from a torque that is fixed in the body, along x


@numba.njit(fastmath=True, inline="always")
def _in_body(a, b, c, d, v):  # type: ignore[no-untyped-def]
    x, y, z = 2 * (d * v[1] - c * v[2]), 2 * (b * v[2] - d * v[0]), 2 * (c * v[0] - b * v[1])
    return v[0] + a * x + d * y - c * z, v[1] + a * y + b * z - d * x, v[2] + a * z + c * x - b * y


@numba.njit(fastmath=True, inline="always")
def _derivative(y, inertia, up, field, spin_up, out):  # type: ignore[no-untyped-def]
    a, b, c, d, w = y[0], y[1], y[2], y[3], (y[4], y[5], y[6])
    r, f = _in_body(a, b, c, d, up), _in_body(a, b, c, d, field)
    along, strength = w[0] * f[0] + w[1] * f[1] + w[2] * f[2], f[0] ** 2 + f[1] ** 2 + f[2] ** 2
    out[0], out[1] = (-b * w[0] - c * w[1] - d * w[2]) / 2, (a * w[0] + c * w[2] - d * w[1]) / 2
    out[2], out[3] = (a * w[1] - b * w[2] + d * w[0]) / 2, (a * w[2] + b * w[1] - c * w[0]) / 2
    for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        out[4 + i] = (inertia[j] - inertia[k]) / inertia[i] * (w[j] * w[k] - r[j] * r[k])
        out[4 + i] += along * f[i] - strength * w[i]
    out[4] += spin_up


@numba.njit(fastmath=True, cache=True)
def _integrate(start, inertia, ups, fields, spin_up, times_s):  # type: ignore[no-untyped-def]
    y, states, now = start.copy(), np.empty((len(times_s), 7)), 0.0
    slopes, trial, up, field = np.zeros((5, 7)), np.empty(7), np.empty(3), np.empty(3)
    for n, end in enumerate(times_s):
        count = int((end - now) * np.sqrt(np.sum(y[4:] ** 2)) / _STEP_RAD) + 1
        step = (end - now) / count
        for _ in range(count):
            place = (now + step / 2) / _ORBIT_STEP_S
            row, share = int(place), place - int(place)
            for i in range(3):
                up[i] = ups[row, i] + share * (ups[row + 1, i] - ups[row, i])
                field[i] = fields[row, i] + share * (fields[row + 1, i] - fields[row, i])
            for stage, ahead in enumerate((0.0, 0.5, 0.5, 1.0)):
                for i in range(7):
                    trial[i] = y[i] + ahead * step * slopes[stage, i]
                _derivative(trial, inertia, up, field, spin_up, slopes[stage + 1])
            for i in range(7):
                y[i] += step * (slopes[1, i] + 2 * slopes[2, i] + 2 * slopes[3, i] + slopes[4, i]) / 6
            norm = np.sqrt(y[0] ** 2 + y[1] ** 2 + y[2] ** 2 + y[3] ** 2)
            for i in range(4):
                y[i] /= norm
            now += step
        states[n] = y
    return states


def integrate(
    quaternion: Array, rate_rad_s: Array, inertia: Array, elements: ElementSet, tai_us: Array, torques: Torques
) -> tuple[Array, Array]:
    """Quaternions and body rates at these times, in order. The given state holds at the first."""
    times_s = (tai_us - tai_us[0]) / SECOND_US
    grid_s = np.arange(0, times_s[-1] + 3 * _ORBIT_STEP_S, _ORBIT_STEP_S)
    position = propagate_teme(elements, tai_us[0] + np.rint(grid_s * SECOND_US).astype(np.int64))[0]
    position = position @ earth.teme_to_gcrs(tai_us[:1])[0].T
    radius = np.linalg.norm(position, axis=1, keepdims=True)
    up, longitude = position / radius, earth.SPIN_RAD_S * grid_s
    dipole = np.column_stack([np.cos(longitude), np.sin(longitude), np.full(len(up), 1 / np.tan(_DIPOLE_TILT_RAD))])
    field = (3 * up * np.sum(up * dipole, axis=1, keepdims=True) - dipole) / radius**3
    field *= np.sqrt(torques.eddy_per_day / 86_400 / np.mean(np.sum(field**2, axis=1)))
    spin_up = torques.spin_up_per_day / 86_400 * rate_rad_s[0]
    start, gravity = np.append(quaternion, rate_rad_s), up * np.sqrt(3 * earth.GM_KM3_S2 / radius**3)
    states = _integrate(start, np.asarray(inertia, float), gravity, field, spin_up, times_s)
    return states[:, :4], states[:, 4:]
