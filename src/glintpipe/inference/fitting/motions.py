"""Attitude histories with unknowns. Each has some that all passes share, then the same few for every pass."""

import math
from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np
from scipy.spatial.transform import Rotation

from glintpipe.data.arrays import Array, rows_by, tangent_basis, unit
from glintpipe.inference.fitting.freedom import Unknown
from glintpipe.model.body.model import Body
from glintpipe.model.motion import (
    AT_REST,
    State,
    compose,
    euler_coefficients,
    from_rotation_vector,
    in_body,
    inertia_ratios,
    inverse,
    paths,
)

_DIFFERENCE_STEP = 1e-6
_FLATTEST = 0.998  # Euler's coefficients reach 1 for a plate or a needle, where the motion is singular


class Motion(Protocol):
    @property
    def speed_rad_s(self) -> float: ...

    @property
    def passes(self) -> int: ...

    def unknowns(self, reach_s: float) -> tuple[list[Unknown], list[Unknown]]:
        """The shared unknowns, and one pass's. A step of each turns the body by about a radian within `reach_s`."""

    def moved(self, shared: Array, own: Array) -> Self:
        """The motion after these changes of its unknowns. `own` has a row for each pass."""

    def shared_towards(self, body: Body) -> Array:
        """The change of the shared unknowns that would give the motion this body's moments."""

    def quaternions(self, time_s: Array, source: Array) -> Array: ...

    def turns(self, shared: Array, own: Array, steps: dict[int, float], time_s: Array, source: Array) -> Array:
        """The attitude's Jacobian (steps, samples, 3): the turn in body axes for a step, in the motion so `moved`.

        `steps` counts the shared unknowns, then a pass's. The passes are independent, so one step serves for them all.
        """


def _perturbations(count: int, steps: dict[int, float]) -> Array:
    """Rows of changes for finite differences: none, then a small share of each step."""
    perturbations = np.zeros((1 + len(steps), count))
    perturbations[np.arange(1, len(perturbations)), list(steps)] = _DIFFERENCE_STEP * np.array(list(steps.values()))
    return perturbations


def _turns_from_first(histories: Array) -> Array:
    """The turn for a whole step, from the histories of quaternions that `_perturbations` give."""
    first, others = histories[0], histories[1:]
    turns = compose(np.tile(inverse(first), (len(others), 1)), others.reshape(-1, 4))
    return (turns[:, 1:] * np.copysign(2 / _DIFFERENCE_STEP, turns[:, :1])).reshape(len(others), len(first), 3)


def _rotation_vector_jacobian(vector: Array) -> Array:
    """Rows: the further turn, in the turned axes, for a change of each part of a rotation vector."""
    x, y, z = vector
    angle = max(math.hypot(x, y, z), _DIFFERENCE_STEP)
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    return (
        np.eye(3)
        + 2 * (math.sin(angle / 2) / angle) ** 2 * cross
        + (angle - math.sin(angle)) / angle**3 * cross @ cross
    )


@dataclass(frozen=True)
class Tumbling:
    """A torque-free state for each pass, or one for all. The states share their moments."""

    states: list[State]
    roll_is_hidden: bool = False  # then no turn about z is fitted, and the moments about x and y stay equal

    @property
    def speed_rad_s(self) -> float:
        return max(state.speed_rad_s for state in self.states)

    @property
    def passes(self) -> int:
        return len(self.states)

    def unknowns(self, reach_s: float) -> tuple[list[Unknown], list[Unknown]]:
        """Euler's coefficients; then a turn in body axes, and the body rate."""
        moments = self.states[0].inertia
        step = 1 / max(self.speed_rad_s * reach_s, 1)
        shared = []
        for axis, k in enumerate(euler_coefficients(moments)[: 1 if self.roll_is_hidden else 2]):
            per_sigma = np.sqrt(k**2 + (np.delete(moments, axis) ** 2).sum() / moments[axis] ** 2)
            shared.append(Unknown("inertia", step, per_sigma, -_FLATTEST - k, _FLATTEST - k))
        turns = [Unknown("attitude_rad")] * (2 if self.roll_is_hidden else 3)
        return shared, turns + [Unknown("rate_rad_s", 1 / reach_s)] * 3

    def _moments(self, shared: Array) -> Array:
        k = euler_coefficients(self.states[0].inertia) + shared
        return inertia_ratios([k[0], -k[0]] if self.roll_is_hidden else k)

    def _with_roll(self, own: Array) -> Array:
        return np.insert(own, 2, 0, axis=1) if self.roll_is_hidden else own

    def moved(self, shared: Array, own: Array) -> Self:
        states = [state.perturbed(delta) for state, delta in zip(self.states, self._with_roll(own), strict=True)]
        if shared.any():
            moments = self._moments(shared)
            states = [replace(state, inertia=moments) for state in states]
        return replace(self, states=states)

    def shared_towards(self, body: Body) -> Array:
        own = self.states[0].inertia
        return euler_coefficients(own if body.inertia is None else body.inertia) - euler_coefficients(own)

    def _rows(self, source: Array) -> list[Array | slice]:
        """The samples of each state."""
        if len(self.states) == 1:
            return [slice(None)]
        rows = rows_by(source)
        return [rows.get(k, slice(0)) for k in range(len(self.states))]

    def quaternions(self, time_s: Array, source: Array) -> Array:
        result = np.empty((len(time_s), 4))
        for state, rows in zip(self.states, self._rows(source), strict=True):
            result[rows] = state.path(time_s[rows])[0]
        return result

    def turns(self, shared: Array, own: Array, steps: dict[int, float], time_s: Array, source: Array) -> Array:
        """A turn of the attitude stays fixed in space, so only the rate and the moments need paths of their own."""
        count = len(shared) + own.shape[1]
        of_attitude = range(len(shared), count - 3)
        changes = _perturbations(count, {k: step for k, step in steps.items() if k not in of_attitude})
        unchanged = self._moments(shared)
        moments = [self._moments(shared + each) if each.any() else unchanged for each in changes[:, : len(shared)]]
        result = np.empty((len(steps), len(time_s), 3))
        for state, delta, rows in zip(self.states, self._with_roll(own), self._rows(source), strict=True):
            rates = state.rate_rad_s + delta[3:] + changes[:, -3:]
            starts = [State(state.time_s, AT_REST.quaternion, *each) for each in zip(rates, moments, strict=True)]
            histories = paths(starts, time_s[rows])[0]
            differences = iter(_turns_from_first(histories))
            axes = dict(zip(of_attitude, _rotation_vector_jacobian(delta[:3]), strict=False))
            for turn, (k, step) in zip(result, steps.items(), strict=True):
                turn[rows] = in_body(histories[0], step * axes[k]) if k in axes else next(differences)
        return result


@dataclass(frozen=True)
class Spin:
    """The body's z axis circles `pole` at a fixed angle and a steady, or steadily changing, rate."""

    pole: Array
    across: Array  # the direction from which phases count; it follows the pole as that is fitted
    nutation_rad: float
    rate_rad_s: float  # about the pole, of either sign, at `epoch_s`
    epoch_s: float
    middles_s: Array  # of the passes
    phases_rad: Array  # at those times
    drift_rad_s2: float | None = None  # None where it is not an unknown
    roll_rad: float | None = None  # about the body's z axis; None for a body of revolution
    # Where the spin changes through the season in a way that is already known, for each pass:
    precession: Array | None = None  # the quaternion that takes `pole` to that pass's axis
    rate_factors: Array | None = None
    pole_sigma_rad: float = math.inf  # in each direction: how well the pole is known beforehand

    @classmethod
    def about(cls, pole: Array, nutation_rad: float, middles_s: Array) -> Self:
        return cls(pole, tangent_basis(pole)[0], nutation_rad, 0.0, float(middles_s.mean()), middles_s, 0 * middles_s)

    @property
    def speed_rad_s(self) -> float:
        return abs(self.rate_rad_s)

    @property
    def passes(self) -> int:
        return len(self.middles_s)

    @property
    def rates_rad_s(self) -> Array:
        """The rate in the middle of each pass."""
        steady = self.rate_rad_s + (self.drift_rad_s2 or 0) * (self.middles_s - self.epoch_s)
        return steady if self.rate_factors is None else steady * self.rate_factors

    @property
    def poles(self) -> Array:
        """The pole on each pass."""
        poles = np.tile(self.pole, (self.passes, 1))
        return poles if self.precession is None else in_body(inverse(self.precession), poles)

    @property
    def frame(self) -> Array:
        """Rows: two directions across the pole, and the pole."""
        return np.array([self.across, np.cross(self.pole, self.across), self.pole])

    def azimuth(self, directions: Array) -> Array:
        x, y, _ = self.frame @ directions.T
        return np.arctan2(y, x)

    def unknowns(self, reach_s: float) -> tuple[list[Unknown], list[Unknown]]:
        """The pole, the rate, any drift and any roll; then the phase."""
        angle = Unknown("attitude_rad")
        span_s = reach_s + np.ptp(self.middles_s) / 2
        drift = [] if self.drift_rad_s2 is None else [Unknown("rate_rad_s", 1 / (reach_s * span_s), 1 / span_s)]
        roll = [] if self.roll_rad is None else [angle]
        pole = Unknown("attitude_rad", known_sigma=self.pole_sigma_rad)
        return [pole, pole, Unknown("rate_rad_s", 1 / reach_s), *drift, *roll], [angle]

    def moved(self, shared: Array, own: Array) -> Self:
        pole = unit(self.pole + shared[:2] @ self.frame[:2])
        return replace(
            self,
            pole=pole,
            across=unit(self.across - pole * (pole @ self.across)),
            rate_rad_s=self.rate_rad_s + shared[2],
            drift_rad_s2=None if self.drift_rad_s2 is None else self.drift_rad_s2 + shared[3],
            roll_rad=None if self.roll_rad is None else self.roll_rad + shared[-1],
            phases_rad=self.phases_rad + own[:, 0],
        )

    def shared_towards(self, body: Body) -> Array:
        return np.zeros(len(self.unknowns(1.0)[0]))

    def quaternions(self, time_s: Array, source: Array) -> Array:
        since = time_s - self.middles_s[source]
        phase = self.phases_rad[source] + since * (self.rates_rad_s[source] + (self.drift_rad_s2 or 0) * since / 2)
        about_pole = np.zeros((len(phase), 4))
        about_pole[:, 0] = np.cos(phase / 2)
        about_pole[:, 3] = np.sin(phase / 2)
        roll = from_rotation_vector([0, 0, self.roll_rad or 0])
        lean = compose(from_rotation_vector([0, self.nutation_rad, 0]), roll)
        fixed = compose(compose(Rotation.from_matrix(self.frame.T).as_quat(scalar_first=True), about_pole), lean)
        return fixed if self.precession is None else compose(self.precession[source], fixed)

    def turns(self, shared: Array, own: Array, steps: dict[int, float], time_s: Array, source: Array) -> Array:
        motions = (self.moved(shared + each[:-1], own + each[-1]) for each in _perturbations(len(shared) + 1, steps))
        return _turns_from_first(np.array([motion.quaternions(time_s, source) for motion in motions]))
