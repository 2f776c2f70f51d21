"""Attitude histories with unknowns. Each has some that all passes share, then the same few for every pass."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, Self

import numpy as np
from scipy.spatial.transform import Rotation

from glintpipe.data.arrays import Array, rows_by, tangent_basis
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

TILTS, PHASE, RATE, DRIFT, ELEMENTS = slice(2), 2, 3, 4, 5  # the places of a spin's elements, and their number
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
    first = histories[0]
    others = histories[1:]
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
    """On each pass the body turns about one axis, from which its z axis stands at a fixed angle.

    A pass has five elements: two angles that tilt its axis, and the phase, the rate and the rate's change in its
    middle. They are linear in the shared unknowns, so `design` decides how the passes are tied to each other.
    """

    middles_s: Array
    frames: Array  # (passes, 3, 3): two directions across the axis before any tilt, and that axis
    reference: Array  # (passes, ELEMENTS): where the unknowns are zero
    design: Array  # (passes, ELEMENTS, unknowns)
    values: Array  # of the unknowns
    nutation_rad: float = 0.0
    roll_rad: float | None = None  # about the body's z axis; None for a body of revolution
    pole_sigma_rad: float = math.inf  # in each direction: how well the axis is known beforehand

    @staticmethod
    def about(poles: Array, middles_s: Array, rates_rad_s: Array, *, drift: bool = False) -> "Spin":
        """The unknowns move all passes alike: two tilt the axis, one changes the rate, and one gives it a `drift`."""
        middle = poles[len(poles) // 2]
        # Carried to each pass by the least turn, the directions across the axis keep their meaning as it precesses.
        turns = Rotation.from_quat(np.column_stack([np.cross(middle, poles), 1 + 1e-9 + poles @ middle]))
        frames = np.array([*tangent_basis(middle), middle]) @ turns.as_matrix().swapaxes(1, 2)
        reference = np.zeros((len(poles), ELEMENTS))
        reference[:, RATE] = rates_rad_s
        design = np.zeros((len(poles), ELEMENTS, 4))
        design[:, 0, 1], design[:, 1, 0], design[:, RATE, 2], design[:, DRIFT, 3] = -1, 1, 1, 1
        design[:, RATE, 3] = middles_s - middles_s.mean()
        return Spin(middles_s, frames, reference, design[..., : 3 + drift], np.zeros(3 + drift))

    @cached_property
    def elements(self) -> Array:
        return self.reference + self.design @ self.values

    @property
    def passes(self) -> int:
        return len(self.middles_s)

    @property
    def rates_rad_s(self) -> Array:
        return self.elements[:, RATE]

    @property
    def speed_rad_s(self) -> float:
        return float(self.rates_rad_s.mean())

    def _tilted(self, tilts_rad: Array) -> Array:
        return Rotation.from_rotvec(tilts_rad @ np.eye(2, 3)).as_matrix().swapaxes(1, 2) @ self.frames

    @cached_property
    def tilted_frames(self) -> Array:
        return self._tilted(self.elements[:, TILTS])

    @property
    def poles(self) -> Array:
        """The direction of the angular momentum on each pass."""
        return self.tilted_frames[:, 2]

    def azimuths(self, directions: Array, source: Array) -> Array:
        """About the axis of each direction's pass, from where the phase counts."""
        x, y, _ = np.einsum("nij,nj->in", self.tilted_frames[source], directions)
        return np.arctan2(y, x)

    def turned(self, changes_rad: Array | float) -> Self:
        """With each pass's phase so much greater."""
        return replace(self, reference=self.reference + np.outer(changes_rad, np.eye(ELEMENTS)[PHASE]))

    def _phases_rad(self, time_s: Array, source: Array) -> Array:
        since_s = time_s - self.middles_s[source]
        phase, rate, drift = self.elements[source, PHASE:].T
        return phase + since_s * (rate + drift * since_s / 2)

    def _spun(self, vectors: Array, time_s: Array, source: Array) -> Array:
        phase = self._phases_rad(time_s, source)
        x, y, z = np.moveaxis(vectors, -1, 0)
        cosine, sine = np.cos(phase), np.sin(phase)
        return np.stack([cosine * x + sine * y, cosine * y - sine * x, z], axis=-1)

    def in_spinning_frame(self, directions: Array, time_s: Array, source: Array) -> Array:
        """For directions (k, samples, 3). That frame turns with the body, and its z axis is the spin's."""
        return self._spun((self.tilted_frames[source] @ directions[..., None])[..., 0], time_s, source)

    def element_turns(self, time_s: Array, source: Array) -> Array:
        """(ELEMENTS, samples, 3): the rotation vector by which a unit of each turns every direction in that frame."""
        stepped = np.array([self._tilted(self.elements[:, TILTS] + step) for step in _DIFFERENCE_STEP * np.eye(2)])
        tilts = (stepped @ self.tilted_frames.swapaxes(1, 2))[..., [2, 0, 1], [1, 2, 0]] / _DIFFERENCE_STEP
        since_s = time_s - self.middles_s[source]
        about_z = np.stack([np.ones(len(source)), since_s, since_s**2 / 2])[..., None] * [0, 0, -1]
        return np.concatenate([self._spun(tilts[:, source], time_s, source), about_z])

    def unknowns(self, reach_s: float) -> tuple[list[Unknown], list[Unknown]]:
        """Those of `design`, and any roll; then the phase."""
        angle = Unknown("attitude_rad")
        tilt = Unknown("attitude_rad", known_sigma=self.pole_sigma_rad)
        of_rate = (np.abs(self.design[:, RATE]) + reach_s * np.abs(self.design[:, DRIFT])).max(axis=0)
        shared = [Unknown("rate_rad_s", 1 / (reach_s * size), 1 / size) if size else tilt for size in of_rate]
        return shared + [angle] * (self.roll_rad is not None), [angle]

    def moved(self, shared: Array, own: Array) -> Self:
        roll_rad = None if self.roll_rad is None else self.roll_rad + shared[-1]
        return replace(self.turned(own[:, 0]), values=self.values + shared[: len(self.values)], roll_rad=roll_rad)

    def shared_towards(self, body: Body) -> Array:
        return np.zeros(len(self.unknowns(1.0)[0]))

    def quaternions(self, time_s: Array, source: Array) -> Array:
        half_rad = self._phases_rad(time_s, source) / 2
        about_pole = np.column_stack([np.cos(half_rad), np.zeros((len(half_rad), 2)), np.sin(half_rad)])
        roll = from_rotation_vector([0, 0, self.roll_rad or 0])
        lean = compose(from_rotation_vector([0, self.nutation_rad, 0]), roll)
        frames = Rotation.from_matrix(self.tilted_frames.swapaxes(1, 2)).as_quat(scalar_first=True)
        return compose(compose(frames[source], about_pole), lean)

    def turns(self, shared: Array, own: Array, steps: dict[int, float], time_s: Array, source: Array) -> Array:
        motions = (self.moved(shared + each[:-1], own + each[-1]) for each in _perturbations(len(shared) + 1, steps))
        return _turns_from_first(np.array([motion.quaternions(time_s, source) for motion in motions]))
