"""Burton and Frueh's second swarm, written plainly in vectorised NumPy and SciPy."""

from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation
from scipy.special import ellipj, ellipkinc, elliprf, elliprj

import scenes
from benchmarks.measure import timed
from glintpipe.data.arrays import Array, unit
from glintpipe.model.motion import in_body

PARTICLES, ITERATIONS = 30_150, 125
_TIMED_ITERATIONS = 3


def _third_kind(n: Array, amplitude: Array, m: Array) -> Array:
    halves = np.rint(amplitude / np.pi)
    s, c = np.sin(amplitude - np.pi * halves), np.cos(amplitude - np.pi * halves)
    rest = s * elliprf(c**2, 1 - m * s**2, 1) + n / 3 * s**3 * elliprj(c**2, 1 - m * s**2, 1, 1 - n * s**2)
    return rest + 2 * halves * (elliprf(0, 1 - m, 1) + n / 3 * elliprj(0, 1 - m, 1, 1 - n))


def _turned(vectors: Array, angle: Array, first: int, second: int) -> Array:
    result, c, s = vectors.copy(), np.cos(angle), np.sin(angle)
    result[..., first] = c * vectors[..., first] + s * vectors[..., second]
    result[..., second] = c * vectors[..., second] - s * vectors[..., first]
    return result


def light_curves(q: Array, w: Array, inertia: Array, times: Array, directions: Array, facets: Array) -> Array:
    """Eqs. 13-24, for the short-axis mode, which is all that the first case has."""
    i1, i2, i3 = inertia
    half_turn = np.where(w[:, 2:] < 0, [1, -1, -1], 1)
    w = w * half_turn
    momentum = np.linalg.norm(inertia * w, axis=1, keepdims=True)
    d1, d3 = ((inertia * w**2 * (inertia - moment)).sum(axis=1, keepdims=True) for moment in (i1, i3))
    a1, a2, a3 = np.sqrt(d3 / (i1 * (i1 - i3))), np.sqrt(d3 / (i2 * (i2 - i3))), np.sqrt(d1 / (i3 * (i3 - i1)))
    rate, m, n = (
        np.sqrt((i3 - i2) * d1 / (i1 * i2 * i3)),
        (i1 - i2) * d3 / ((i3 - i2) * d1),
        -i3 * (i2 - i1) / (i1 * (i3 - i2)),
    )
    sn, cn, dn, amplitude = ellipj(ellipkinc(np.arctan2(w[:, 1:2] / a2, w[:, :1] / a1), m) + rate * times, m)
    integral = _third_kind(np.full_like(m, n), amplitude, m)
    precession = momentum * (times / i3 + (i3 - i1) / (rate * i1 * i3) * (integral - integral[:, :1]))
    nutation, spin = np.arccos(i3 * a3 * dn / momentum), np.arctan2(i1 * a1 * cn, i2 * a2 * sn)
    cosines = []
    for direction in directions:
        v = Rotation.from_quat(q, scalar_first=True).inv().apply(direction) * half_turn
        v = _turned(_turned(v, -spin[:, 0], 0, 1), -nutation[:, 0], 1, 2)
        v = _turned(
            _turned(_turned(np.repeat(v[:, None], len(times), 1), precession, 0, 1), nutation, 1, 2), spin, 0, 1
        )
        cosines.append(np.maximum((v * half_turn[:, None]) @ facets[:, :3].T, 0))
    return (cosines[0] * cosines[1]) @ facets[:, 3]


def _fly(measured: Array, iterations: int, *scene: Array) -> None:
    rng = np.random.default_rng(0)
    x, v = rng.uniform(-2, 2, (PARTICLES, 6)), np.zeros((PARTICLES, 6))
    best, best_cost, neighbours = x.copy(), np.full(PARTICLES, np.inf), rng.integers(PARTICLES, size=(PARTICLES, 6))
    for _ in range(iterations):
        sines, cosines = np.sin(x[:, :3].T), np.cos(x[:, :3].T)
        q = np.column_stack([sines.prod(axis=0), cosines[0], sines[0] * cosines[1], sines[0] * sines[1] * cosines[2]])
        cost = ((light_curves(q, x[:, 3:], *scene) - measured) ** 2).sum(axis=1)
        better = cost < best_cost
        best[better], best_cost[better] = x[better], cost[better]
        local = best[neighbours[np.arange(PARTICLES), best_cost[neighbours].argmin(axis=1)]]
        v = np.clip(v + rng.random((PARTICLES, 1)) * (best - x) + rng.random((PARTICLES, 1)) * (local - x), -0.1, 0.1)
        x += v


@cache
def baseline_cpu_s() -> float:
    """For the first case's 3.77 million curves, scaled from a few iterations. It first checks its own curves."""
    truth, one = scenes.FIRST_CASE, scenes.fixed_pass()
    body, directions = scenes.tetrahedron(truth.inertia), np.array([rows[0] for rows in one.geometry.directions()])
    facets = np.concatenate([part.facets * [1, 1, 1, part.material.values["albedo"] / np.pi] for part in body.parts])
    scene = truth.inertia, one.time_s, directions, facets
    measured = body.brightness(*(in_body(truth.path(one.time_s)[0], direction) for direction in directions))
    np.testing.assert_allclose(
        light_curves(unit(truth.quaternion)[None], truth.rate_rad_s[None], *scene)[0], measured, atol=1e-12
    )
    return timed(_fly, measured, _TIMED_ITERATIONS, *scene)[1] * ITERATIONS / _TIMED_ITERATIONS
