"""The final fit of one solution: float64, the closed form, exposure averaging, error weights."""

from dataclasses import dataclass, replace

import numpy as np

from glintpipe import robust
from glintpipe.data.arrays import Array
from glintpipe.data.photometry import MAG_PER_LOG, flux_from_mag
from glintpipe.model.forward import nodes_needed, shadow_correction
from glintpipe.model.motion import State, compose, euler_coefficients, from_rotation_vector, inertia_ratios
from glintpipe.model.observations import Observations
from glintpipe.stages.inversion.science.problem import Guess, Problem

TRACER_ERROR = 0.003
_ROUNDING = 1e-5  # in nominal errors: how well noiseless data can be fitted, given microsecond time stamps
_MOST_WHILE_GROWING = 400


@dataclass(frozen=True)
class Unknowns:
    """The layout of a fit's vector: a turn in body axes, the rate, inertia coefficients, offsets."""

    problem: Problem
    base: State

    @property
    def kept(self) -> Array:
        """Of the first eight. A hidden roll takes the turn about z and one inertia coefficient with it."""
        roll, inertia = not self.problem.roll_is_hidden, self.problem.settings.fit_inertia
        return np.flatnonzero([True, True, roll, True, True, True, inertia, inertia and roll])

    def _full(self) -> Array:
        return np.concatenate([np.zeros(3), self.base.rate_rad_s, euler_coefficients(self.base.inertia)])

    def start(self) -> Array:
        return self._full()[self.kept]

    def state(self, x: Array) -> State:
        full, kept = self._full(), self.kept
        full[kept] = x[: len(kept)]
        inertia = self.base.inertia
        if self.problem.settings.fit_inertia:
            inertia = inertia_ratios([full[6], -full[6]] if self.problem.roll_is_hidden else full[6:])
        return State(
            self.base.time_s, compose(self.base.quaternion, from_rotation_vector(full[:3])), full[3:6], inertia
        )


@dataclass(frozen=True)
class Fit:
    state: State
    offsets_mag: Array  # one for each pass and filter, or none
    offset_sources: Array  # the pass of each
    model: Array
    solution: robust.Solution
    kept: Array  # which of the eight state unknowns lead `solution.x`
    traced: bool = False

    @property
    def guess(self) -> Guess:
        return Guess(self.state, float(flux_from_mag(self.offsets_mag.mean())) if len(self.offsets_mag) else 1.0)


def _fit(
    problem: Problem, data: Observations, guess: Guess, correction: Array | float = 1.0, iterations: int = 40
) -> Fit:
    unknowns, body = Unknowns(problem, guess.state), problem.body
    exposures = data.exposures(nodes_needed(body, guess.state.speed_rad_s, data.exposure_s))
    _, first, group = np.unique(
        np.char.add(data.source.astype(str), data.filter), return_index=True, return_inverse=True
    )
    offsets = np.full(group.max() + 1 if problem.settings.fit_offset else 0, -MAG_PER_LOG * np.log(guess.gain))
    count = len(unknowns.kept)

    def model(x: Array) -> Array:
        light = correction * exposures.brightness(body, unknowns.state(x).path(exposures.time_s)[0])
        return light * flux_from_mag(x[count:])[group] if len(offsets) else light

    def residuals(x: Array) -> Array:
        return data.residuals(model(x))

    # The visibility table is only piecewise smooth, so its slopes are taken over a longer step.
    nudge, reach_s = 1e-7 if body.convex else 1e-3, np.abs(data.time_s - guess.state.time_s).max()
    inertia_unit = 1 / max(guess.state.speed_rad_s * reach_s, 1)
    steps = nudge * np.append(
        np.array([1, 1, 1, *[1 / reach_s] * 3, *[inertia_unit] * 2])[unknowns.kept], np.ones(len(offsets))
    )
    limit = np.append(np.where(unknowns.kept < 6, np.inf, 0.998), np.full(len(offsets), 30.0))
    solution = robust.minimise(
        residuals,
        robust.forward_differences(residuals, steps),
        np.append(unknowns.start(), offsets),
        least_scale=1.0 if data.errors_known else _ROUNDING,
        bounds=(-limit, limit),
        iterations=iterations,
    )
    sources = data.source[first[: len(offsets)]]
    return Fit(unknowns.state(solution.x), solution.x[count:], sources, model(solution.x), solution, unknowns.kept)


def extend(problem: Problem, guess: Guess, reach_s: float) -> Guess:
    """Carry a solution that holds within `reach_s` of its epoch over the whole pass, without losing a turn."""
    away = np.abs(problem.data.time_s - guess.state.time_s)
    while reach_s < away.max():
        reach_s *= 2.5
        near = problem.data.take(away <= reach_s).thinned(_MOST_WHILE_GROWING)
        guess = _fit(problem, near, guess, iterations=6).guess
    return guess


def polish(problem: Problem, guess: Guess, iterations: int = 40) -> Fit:
    """With the epoch at the middle of the pass, where the state is best known."""
    return _fit(
        problem, problem.data, replace(guess, state=guess.state.at(problem.data.middle_s)), iterations=iterations
    )


def retrace(problem: Problem, fit: Fit) -> Fit:
    """Refit with the fast model scaled to the ray tracer at the solution, until that settles."""
    instants = problem.data.exposures(1)
    for _ in range(3):
        views = instants.views(fit.state.path(instants.time_s)[0])
        before, fit = fit.state, _fit(problem, problem.data, fit.guess, shadow_correction(problem.body, *views))
        if abs(before.quaternion @ fit.state.quaternion) > np.cos(np.radians(0.1) / 2):
            break
    return replace(fit, traced=True)
