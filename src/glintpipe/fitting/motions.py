"""Attitude histories with unknowns. Each has some that all passes share, then the same few for every pass."""

from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np
from scipy.spatial.transform import Rotation

from glintpipe.data.arrays import Array, tangent_basis, unit
from glintpipe.model.motion import State, compose, from_rotation_vector


class Motion(Protocol):
    @property
    def speed_rad_s(self) -> float: ...

    @property
    def passes(self) -> int: ...

    def steps(self, reach_s: float) -> tuple[Array, Array]:
        """Changes of the shared unknowns, and of one pass's, that each turn the body by about a radian."""

    def moved(self, shared: Array, own: Array) -> Self:
        """`own` has a row for each pass."""

    def quaternions(self, time_s: Array, source: Array) -> Array: ...


@dataclass(frozen=True)
class Tumbling:
    """A torque-free state for each pass."""

    states: list[State]
    free: bool

    @property
    def speed_rad_s(self) -> float:
        return max(state.speed_rad_s for state in self.states)

    @property
    def passes(self) -> int:
        return len(self.states)

    def steps(self, reach_s: float) -> tuple[Array, Array]:
        return np.zeros(0), np.repeat([1, 1 / reach_s], 3 if self.free else 0)

    def moved(self, shared: Array, own: Array) -> Self:
        return replace(self, states=[s.nudged(d) for s, d in zip(self.states, own, strict=True)]) if self.free else self

    def quaternions(self, time_s: Array, source: Array) -> Array:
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

    def steps(self, reach_s: float) -> tuple[Array, Array]:
        drift = [] if self.drift_rad_s2 is None else [1 / (reach_s * (reach_s + np.ptp(self.middles_s) / 2))]
        return np.array([1, 1, 1 / reach_s, *drift, *([] if self.roll_rad is None else [1])]), np.ones(1)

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

    def quaternions(self, time_s: Array, source: Array) -> Array:
        since, middle = time_s - self.middles_s[source], self.middles_s[source] - self.epoch_s
        phase = self.phases_rad[source] + since * (self.rate_rad_s + (self.drift_rad_s2 or 0) * (middle + since / 2))
        about_pole = np.zeros((len(phase), 4))
        about_pole[:, 0], about_pole[:, 3] = np.cos(phase / 2), np.sin(phase / 2)
        lean = compose(
            from_rotation_vector([0, self.nutation_rad, 0]), from_rotation_vector([0, 0, self.roll_rad or 0])
        )
        return compose(compose(Rotation.from_matrix(self.frame.T).as_quat(scalar_first=True), about_pole), lean)
