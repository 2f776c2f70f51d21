"""Matsushita et al.'s quasi-static model: the attitude under the torques along an orbit."""

from collections.abc import Collection

import numpy as np

from glintpipe.data.arrays import Array, unit
from glintpipe.data.elements import ElementSet
from glintpipe.data.passes import AU_KM
from glintpipe.data.timescales import SECOND_US
from glintpipe.geometry import earth
from glintpipe.geometry.atmosphere import density_kg_m3
from glintpipe.geometry.orbit import propagate
from glintpipe.geometry.shadow import sunlit_fraction
from glintpipe.kernels.torqued import Dynamics, integrate
from glintpipe.model.body.model import Body, Part
from glintpipe.model.body.shape import area_vectors, areas
from glintpipe.model.motion import State

SOLAR_PRESSURE_PA = 4.54e-6  # at 1 au
DRAG_COEFFICIENT = 2.2
_SPACING_S = 5.0
_NORMAL_CELLS = 6  # faces whose normals agree to about 10 degrees act as one plate


def _plates(part: Part, centre_of_mass_m: Array) -> Array:
    """Return a row for each plate: its normal, its lever arm, its area, and its specular and diffuse shares."""
    vectors = area_vectors(part.triangles)
    area = areas(part.triangles)
    group = np.unique(np.rint(unit(vectors) * _NORMAL_CELLS) + 0.0, axis=0, return_inverse=True)[1]
    sums = np.zeros((group.max() + 1, 7))
    np.add.at(sums, group, np.column_stack([vectors, part.triangles.mean(axis=1) * area[:, None], area]))
    shares = np.tile(part.material.mirror_and_matte, (len(sums), 1))
    return np.column_stack([unit(sums[:, :3]), sums[:, 3:6] / sums[:, 6:] - centre_of_mass_m, sums[:, 6], shares])


def plates_of(body: Body) -> Array:
    """Reduce the body to flat plates, of which none shelters another from light or air."""
    return np.concatenate([_plates(part, body.centre_of_mass_m) for part in body.parts])


def torque_free(inertia: Array) -> Dynamics:
    return Dynamics(np.array(inertia, float), np.zeros((0, 9)), 0.0, 1.0, *np.zeros((3, 2, 3)))


def along_orbit(
    body: Body,
    inertia: Array,
    elements: ElementSet,
    epoch_tai_us: int,
    span_s: tuple[float, float],
    torques: Collection[str],
    density_scale: float = 1.0,
) -> Dynamics:
    """Tabulate the environment between two times, counted in seconds from the epoch."""
    times = np.arange(span_s[0] - _SPACING_S, span_s[1] + 2 * _SPACING_S, _SPACING_S)
    tai_us = epoch_tai_us + np.rint(times * SECOND_US).astype(np.int64)
    position, velocity = propagate(elements, tai_us)
    sun = earth.sun_state(tai_us)[0]
    radius = np.linalg.norm(position, axis=1)
    to_sun = sun - position
    pressure = SOLAR_PRESSURE_PA * sunlit_fraction(position, sun) * (AU_KM / np.linalg.norm(to_sun, axis=1)) ** 2
    density = density_scale * density_kg_m3(earth.geodetic(position)[2])
    through_air_m_s = 1000 * (velocity - np.cross([0, 0, earth.SPIN_RAD_S], position))
    return Dynamics(
        np.array(inertia, float),
        plates_of(body) if {"radiation", "drag"} & set(torques) else np.zeros((0, 9)),
        float(times[0]),
        _SPACING_S,
        unit(position) * np.sqrt(3 * earth.GM_KM3_S2 / radius**3)[:, None] * ("gravity" in torques),
        unit(to_sun) * np.sqrt(pressure)[:, None] * ("radiation" in torques),
        through_air_m_s * np.sqrt(DRAG_COEFFICIENT * density / 2)[:, None] * ("drag" in torques),
    )


def torqued_path(dynamics: Dynamics, state: State, times_s: Array) -> tuple[Array, Array]:
    """Return quaternions and body rates at times in any order, like `State.path`."""
    order = np.argsort(times_s)
    path = np.empty((len(times_s), 7))
    start = np.concatenate([state.quaternion, state.rate_rad_s])[None].astype(float)
    for rows in (order[times_s[order] >= state.time_s], order[times_s[order] < state.time_s][::-1]):
        path[rows] = integrate(dynamics, start, float(state.time_s), times_s[rows].astype(float))[:, 0]
    return path[:, :4].copy(), path[:, 4:].copy()
