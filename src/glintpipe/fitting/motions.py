"""Attitude histories with unknowns. Each has some that all passes share, then the same few for every pass."""

from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np
from scipy.spatial.transform import Rotation

from glintpipe.data.arrays import Array, tangent_basis, unit
from glintpipe.fitting.freedom import Unknown
from glintpipe.model.body.model import Body
from glintpipe.model.motion import State, compose, euler_coefficients, from_rotation_vector, inertia_ratios

_FLATTEST = 0.998  # Euler's coefficients reach 1 for a plate or a needle, where the motion is singular


class Motion(Protocol):
    @property
    def speed_rad_s(self) -> float: ...

    @property
    def passes(self) -> int: ...

    def unknowns(self, reach_s: float) -> tuple[list[Unknown], list[Unknown]]:
        """The shared ones, and one pass's. A step of each turns the body by about a radian within `reach_s`."""

    def moved(self, shared: Array, own: Array) -> Self:
        """`own` has a row for each pass."""

    def shared_towards(self, body: Body) -> Array:
        """The change of the shared unknowns that would give the motion this body's moments."""

    def quaternions(self, time_s: Array, source: Array) -> Array: ...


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
        moments, step = self.states[0].inertia, 1 / max(self.speed_rad_s * reach_s, 1)
        shared = []
        for axis, k in enumerate(euler_coefficients(moments)[: 1 if self.roll_is_hidden else 2]):
            per_sigma = np.sqrt(k**2 + (np.delete(moments, axis) ** 2).sum() / moments[axis] ** 2)
            shared.append(Unknown("inertia", step, per_sigma, -_FLATTEST - k, _FLATTEST - k))
        turns = [Unknown("attitude_rad")] * (2 if self.roll_is_hidden else 3)
        return shared, turns + [Unknown("rate_rad_s", 1 / reach_s)] * 3

    def moved(self, shared: Array, own: Array) -> Self:
        if self.roll_is_hidden:
            own = np.insert(own, 2, 0, axis=1)
        states = [state.nudged(delta) for state, delta in zip(self.states, own, strict=True)]
        if shared.any():
            k = euler_coefficients(states[0].inertia) + shared
            moments = inertia_ratios([k[0], -k[0]] if self.roll_is_hidden else k)
            states = [replace(state, inertia=moments) for state in states]
        return replace(self, states=states)

    def shared_towards(self, body: Body) -> Array:
        own = self.states[0].inertia
        return euler_coefficients(own if body.inertia is None else body.inertia) - euler_coefficients(own)

    def quaternions(self, time_s: Array, source: Array) -> Array:
        if len(self.states) == 1:
            return self.states[0].path(time_s)[0]
        result, order = np.empty((len(time_s), 4)), np.argsort(source, kind="stable")
        edges = np.searchsorted(source[order], np.arange(1, len(self.states)))
        for state, rows in zip(self.states, np.split(order, edges), strict=True):
            result[rows] = state.path(time_s[rows])[0]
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
    def frame(self) -> Array:
        """Rows: two directions across the pole, and the pole."""
        return np.array([self.across, np.cross(self.pole, self.across), self.pole])

    def azimuth(self, directions: Array) -> Array:
        x, y, _ = self.frame @ directions.T
        return np.arctan2(y, x)

    def unknowns(self, reach_s: float) -> tuple[list[Unknown], list[Unknown]]:
        """The pole, the rate, any drift and any roll; then the phase."""
        angle, span_s = Unknown("attitude_rad"), reach_s + np.ptp(self.middles_s) / 2
        drift = [] if self.drift_rad_s2 is None else [Unknown("rate_rad_s", 1 / (reach_s * span_s), 1 / span_s)]
        roll = [] if self.roll_rad is None else [angle]
        return [angle, angle, Unknown("rate_rad_s", 1 / reach_s), *drift, *roll], [angle]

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
        since, middle = time_s - self.middles_s[source], self.middles_s[source] - self.epoch_s
        phase = self.phases_rad[source] + since * (self.rate_rad_s + (self.drift_rad_s2 or 0) * (middle + since / 2))
        about_pole = np.zeros((len(phase), 4))
        about_pole[:, 0], about_pole[:, 3] = np.cos(phase / 2), np.sin(phase / 2)
        lean = compose(
            from_rotation_vector([0, self.nutation_rad, 0]), from_rotation_vector([0, 0, self.roll_rad or 0])
        )
        return compose(compose(Rotation.from_matrix(self.frame.T).as_quat(scalar_first=True), about_pole), lean)
