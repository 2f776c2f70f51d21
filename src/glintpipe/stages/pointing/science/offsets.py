"""The fixed turns away from the law that would explain a pass."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

from glintpipe.data.arrays import Array, even_indices, unit
from glintpipe.inference import robust
from glintpipe.inference.ranking import REJECTION_CHI2, distinct
from glintpipe.model.body.model import Body
from glintpipe.model.forward import Views
from glintpipe.stages.pointing.science.predictive import USUAL_SCALE, LogCurve, Predictive

_DIFFERENCE_STEP_RAD = 2e-3  # the shadow tables are only piecewise smooth
# The rest are empirical.
_STEP_SIGMA_RAD = 0.5  # holds a turn that the light does not show near its start
_PRIOR_SCALE_RAD = 0.35  # larger offsets are taken to be rarer
_NEAR_RAD, _TRIALS = 0.8, 1500  # so many trials lie within this angle, and as many again anywhere
_SEARCH_SAMPLES = 24
_SEARCH_LOBE_RAD = 0.12
_STARTS, _STARTS_APART_RAD = 14, 0.3
_SEARCH_INFLATION = 4.5  # of the variances, so that the search keeps any offset that may yet prove the best
_MOST_OFFSETS = 7
_SAME_RAD = 0.02  # offsets that are nearer than this, beyond two sigma, are one


@dataclass(frozen=True)
class Offset:
    vector_rad: Array  # a rotation vector in body axes, applied after the law
    sigma_rad: float  # root mean square, of the angle to the true one
    deviance: float
    light: Array

    def posterior_deviance(self, inflation: float = 1.0) -> float:
        """Return -2 log posterior, with the data's variances inflated. The prior is Cauchy's in three dimensions."""
        prior = 4 * float(np.log1p(self.vector_rad @ self.vector_rad / _PRIOR_SCALE_RAD**2))
        return self.deviance / inflation + prior


def light_at(body: Body, views: Views, turns: Rotation) -> Array:
    """Return the brightness of the body after each turn, as (turns, samples)."""
    matrices = turns.as_matrix().reshape(-1, 3, 3)
    turned = ((view.reshape(-1, 3) @ matrices).reshape(-1, *view.shape[1:]) for view in views)
    return body.brightness(*turned).reshape(len(matrices), -1)


def refine(body: Body, predictive: Predictive, start_rad: Array) -> Offset:
    """Fit an offset by least squares, from one start."""
    views = predictive.curve.data.views

    def residuals_at(vectors: Array) -> Array:
        return predictive.residuals(light_at(body, views, Rotation.from_rotvec(vectors)))

    def jacobian(x: Array) -> Array:
        here, *stepped = residuals_at(x + _DIFFERENCE_STEP_RAD * np.eye(4, 3, -1))
        return (np.array(stepped) - here).T / _DIFFERENCE_STEP_RAD

    prior = robust.Prior(start_rad, np.full(3, _STEP_SIGMA_RAD))
    x = robust.minimise(
        lambda x: predictive.whitened(residuals_at(x)[0]),
        lambda x, _: predictive.whitened(jacobian(x)),
        start_rad,
        prior=prior,
        iterations=20,
        tolerance=0.1,
    ).x
    turn = Rotation.from_rotvec(x)
    light = light_at(body, views, turn)[0]
    residuals = predictive.residuals(light)
    # The error is that at the likeliest scale of the model error, but never under the usual.
    whitened = predictive.whitened(jacobian(x), max(int(predictive.deviances(residuals).argmin()), USUAL_SCALE))
    sigma_rad = np.sqrt(np.trace(np.linalg.inv(whitened.T @ whitened + prior.precision)))
    return Offset(turn.as_rotvec(), float(sigma_rad), predictive.deviance(residuals), predictive.shifted(light))


@cache
def _trials() -> Rotation:
    rng = np.random.default_rng(0)
    near = _NEAR_RAD * rng.uniform(size=(_TRIALS, 1)) ** 0.5 * unit(rng.normal(size=(_TRIALS, 3)))
    return Rotation.concatenate([Rotation.from_rotvec(near), Rotation.random(_TRIALS, rng)])


def _starts(body: Body, curve: LogCurve) -> list[Array]:
    """Pick the best of many random turns, well apart. They are scored with blurred lobes, and in sunlight alone."""
    trials = _trials()
    rows = even_indices(len(curve.data), _SEARCH_SAMPLES)
    blurred = body.with_materials([each.broadened(_SEARCH_LOBE_RAD) for each in body.materials])
    lights = light_at(blurred, (curve.data.sun[rows], curve.data.observer[rows]), trials)
    residuals = curve.level(lights) - curve.level(curve.data.measured[rows])
    costs = np.abs(residuals - residuals.mean(axis=1, keepdims=True) / 2).mean(axis=1)
    starts = []
    for _ in range(_STARTS):
        starts.append(best := trials[int(costs.argmin())])
        costs[(best.inv() * trials).magnitude() < _STARTS_APART_RAD] = np.inf
    return [each.as_rotvec() for each in starts]


def search(body: Body, on_law: Predictive) -> list[Array]:
    """Find the distinct offsets that fit best by a multi-start search, with the errors that hold on the law."""
    found = allowed([refine(body, on_law, start) for start in _starts(body, on_law.curve)], _SEARCH_INFLATION)
    return [each.vector_rad for each in found[:_MOST_OFFSETS]]


def _same(offset: Offset, better: Offset) -> bool:
    between = Rotation.from_rotvec(offset.vector_rad).inv() * Rotation.from_rotvec(better.vector_rad)
    return between.magnitude() - 2 * better.sigma_rad <= _SAME_RAD


def allowed(offsets: list[Offset], inflation: float) -> list[Offset]:
    """Keep the distinct offsets that the data cannot tell from the best, with the likeliest first."""
    best, *others = sorted(offsets, key=lambda each: each.posterior_deviance(inflation))
    rivals = [each for each in others if (each.deviance - best.deviance) / inflation < REJECTION_CHI2]
    return distinct([best, *rivals], _same)
