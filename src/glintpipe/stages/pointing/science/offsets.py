"""The fixed turns away from the law that would explain a pass."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

from glintpipe.data.arrays import Array, unit
from glintpipe.inference import robust
from glintpipe.model.body.model import Body
from glintpipe.model.forward import Views
from glintpipe.stages.pointing.science.expectation import Curve, Expectation, Knowledge

_NUDGE_RAD = 2e-3  # the shadow tables are only piecewise smooth
_STEP_SIGMA_RAD = 0.5  # holds a turn that the light does not show near its start
_USUAL_RAD = 0.35  # larger offsets are taken to be rarer
_NEAR_RAD, _TRIALS = 0.8, 1500  # so many trials lie within this angle, and as many again anywhere
_SEARCH_SAMPLES, _SEARCH_WIDTH_RAD = 24, 0.12
_STARTS, _STARTS_APART_RAD = 14, 0.3
_VAGUE_INFLATION, _MOST_OFFSETS = 8.0, 7
_SAME_RAD = 0.02
_RIVAL_DEVIANCE = 9.0


@dataclass(frozen=True)
class Offset:
    vector_rad: Array  # a rotation vector in body axes, applied after the law
    sigma_rad: float  # root mean square, of the angle to the true one
    deviance: float
    light: Array

    @property
    def cost(self) -> float:
        return self.deviance + 4 * float(np.log1p(self.vector_rad @ self.vector_rad / _USUAL_RAD**2))

    def tempered_cost(self, inflation: float) -> float:
        return self.cost + (1 / inflation - 1) * self.deviance


def light_at(body: Body, views: Views, turns: Rotation) -> Array:
    """(turns, samples)."""
    matrices = turns.as_matrix().reshape(-1, 3, 3)
    turned = ((view.reshape(-1, 3) @ matrices).reshape(-1, *view.shape[1:]) for view in views)
    return body.brightness(*turned).reshape(len(matrices), -1)


def refine(body: Body, expected: Expectation, start_rad: Array) -> Offset:
    views = expected.curve.data.views

    def levels(vectors: Array) -> Array:
        return expected.residuals(light_at(body, views, Rotation.from_rotvec(vectors)))

    def slopes(x: Array) -> Array:
        here, *nudged = levels(x + _NUDGE_RAD * np.eye(4, 3, -1))
        return (np.array(nudged) - here).T / _NUDGE_RAD

    prior = robust.Prior(start_rad, np.full(3, _STEP_SIGMA_RAD))
    x = robust.minimise(
        lambda x: expected.whitened(levels(x)[0]),
        lambda x, _: expected.whitened(slopes(x)),
        start_rad,
        prior=prior,
        iterations=20,
        enough=0.1,
    ).x
    light = light_at(body, views, turn := Rotation.from_rotvec(x))[0]
    residuals = expected.residuals(light)
    whitened = expected.whitened(slopes(x), max(int(expected.deviances(residuals).argmin()), 1))
    sigma_rad = np.sqrt(np.trace(np.linalg.inv(whitened.T @ whitened + prior.precision)))
    return Offset(turn.as_rotvec(), float(sigma_rad), expected.deviance(residuals), expected.shifted(light))


@cache
def _trials() -> Rotation:
    rng = np.random.default_rng(0)
    near = _NEAR_RAD * rng.uniform(size=(_TRIALS, 1)) ** 0.5 * unit(rng.normal(size=(_TRIALS, 3)))
    return Rotation.concatenate([Rotation.from_rotvec(near), Rotation.random(_TRIALS, rng)])


def _starts(body: Body, curve: Curve) -> list[Array]:
    """Among all turns, with blurred lobes and sunlight alone."""
    trials = _trials()
    rows = np.unique(np.linspace(0, len(curve.data) - 1, _SEARCH_SAMPLES).astype(int))
    blurred = body.with_materials([each.broadened(_SEARCH_WIDTH_RAD) for each in body.materials])
    lights = light_at(blurred, (curve.data.sun[rows], curve.data.observer[rows]), trials)
    misses = curve.level(lights) - curve.level(curve.data.measured[rows])
    costs, starts = np.abs(misses - misses.mean(axis=1, keepdims=True) / 2).mean(axis=1), []
    for _ in range(_STARTS):
        starts.append(best := trials[int(costs.argmin())])
        costs[(best.inv() * trials).magnitude() < _STARTS_APART_RAD] = np.inf
    return [each.as_rotvec() for each in starts]


def search(known: Knowledge, on_law: Expectation) -> list[Array]:
    """The distinct offsets that fit best, by the errors that the model has on the law."""
    body = known.setup.body
    found = allowed([refine(body, on_law, start) for start in _starts(body, known.curve)], _VAGUE_INFLATION)
    return [each.vector_rad for each in found[:_MOST_OFFSETS]]


def allowed(offsets: list[Offset], inflation: float) -> list[Offset]:
    """The distinct ones that the data cannot tell from the best, the likeliest first."""
    kept: list[Offset] = []
    for one in sorted(offsets, key=lambda each: each.tempered_cost(inflation)):
        turn = Rotation.from_rotvec(one.vector_rad).inv()
        apart = ((turn * Rotation.from_rotvec(other.vector_rad)).magnitude() - 2 * other.sigma_rad for other in kept)
        if not kept or (one.deviance < kept[0].deviance + inflation * _RIVAL_DEVIANCE and min(apart) > _SAME_RAD):
            kept.append(one)
    return kept
