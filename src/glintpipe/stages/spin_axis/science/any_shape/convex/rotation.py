"""A spin about the body's z axis on each pass, as a linear function of the unknowns of the season's dynamics."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.spatial.transform import Rotation

from glintpipe.data.arrays import Array, tangent_basis, unit
from glintpipe.stages.spin_axis.science.any_shape.dynamics import ELLIPTICITY, ELLIPTICITY_SIGMA, Paths, SeasonDynamics

PER_PASS = 4  # two angles of tilt, the phase and the rate
_STEP = 1e-6  # for derivatives
# The fit's priors on the process noise are generous. The posterior replaces them with its own.
_DRIFT_FACTOR, _DECAY_SIGMA_PER_DAY = 4.0, 0.03
_WANDER_SHARE, _LEAST_WANDER_PER_DAY = 0.3, 2e-5


@dataclass(frozen=True)
class LinearisedSpin:
    """The unknowns are in three groups: changes of the axis's path, relative changes of the rate, and phases."""

    dynamics: SeasonDynamics
    path: Paths  # one, about which the model is linear
    frames: Array  # (passes, 3, 3): two directions across that path's axis, and the axis
    reference: Array  # (passes, PER_PASS): where the unknowns are zero
    design: Array  # (passes, PER_PASS, unknowns)
    unknowns: Array
    prior_mean: Array
    prior_sigma: Array
    phase_count: int  # one for each pass, or one for all if the turns between them are counted

    @classmethod
    def along(cls, dynamics: SeasonDynamics, path: Paths, rates_rad_s: Array, phases_rad: Array) -> Self:
        """Each pass has its own phase, at its middle. The rates must be smooth in time."""
        count = path.unknown_count
        poles = dynamics.poles_at(path.changed(_STEP * np.eye(count, count + 1, 1)), dynamics.days)
        first, second = tangent_basis(poles[..., 0])
        moves = (poles[..., 1:] - poles[..., :1]) / _STEP
        wander = dynamics.rate_wander[0] * (_WANDER_SHARE * abs(dynamics.slowing_per_day) + _LEAST_WANDER_PER_DAY)
        of_rate = np.column_stack([np.ones(len(poles)), dynamics.days * _DECAY_SIGMA_PER_DAY, wander])
        design = np.zeros((len(poles), PER_PASS, count + of_rate.shape[1] + len(poles)))
        design[:, :2, :count] = np.stack([-second, first], axis=1) @ moves
        design[:, 3, count : -len(poles)] = of_rate * rates_rad_s[:, None]
        design[:, 2, -len(poles) :] = np.eye(len(poles))
        mean = np.zeros(design.shape[-1])
        sigma = np.full(design.shape[-1], np.inf)
        mean[2:count] = np.append(ELLIPTICITY - path.ellipticity, -path.drifts)
        sigma[2] = ELLIPTICITY_SIGMA
        sigma[3:count] = _DRIFT_FACTOR * dynamics.usual_drift(path.period_s[0])
        sigma[count + 1 : -len(poles)] = 1
        reference = np.column_stack([np.zeros((len(poles), 2)), phases_rad, rates_rad_s])
        frames = np.stack([first, second, poles[..., 0]], axis=1)
        return cls(dynamics, path, frames, reference, design, np.zeros(len(mean)), mean, sigma, len(poles))

    @classmethod
    def steady(cls, dynamics: SeasonDynamics, pole: Array, rate_rad_s: float, middles_s: Array) -> Self:
        """A fixed axis and rate, with one count of turns through all passes."""
        since_s = middles_s - middles_s[[0, -1]].mean()
        path = Paths.fixed(pole[:, None], 2 * np.pi / rate_rad_s)
        design, zeros = np.zeros((len(since_s), PER_PASS, 5)), np.zeros(len(since_s))
        design[:, 0, 1], design[:, 1, 0], design[:, 2, 4] = -1, 1, 1
        design[:, 2, 3] = rate_rad_s * since_s
        design[:, 3, 3] = rate_rad_s
        reference = np.column_stack([zeros, zeros, rate_rad_s * since_s, rate_rad_s + zeros])
        frames = np.tile([*tangent_basis(pole), pole], (len(since_s), 1, 1))
        sigma = np.array([np.inf, np.inf, 1, np.inf, np.inf])
        return cls(dynamics, path, frames, reference, design, np.zeros(5), np.zeros(5), sigma, 1)

    @property
    def of_path(self) -> slice:
        return slice(self.path.unknown_count)

    @property
    def of_rate(self) -> slice:
        return slice(self.path.unknown_count, -self.phase_count)

    def with_unknowns(self, unknowns: Array) -> Self:
        return replace(self, unknowns=unknowns)

    def with_phase_changed(self, source: int, change_rad: float) -> Self:
        return self.with_unknowns(self.unknowns + change_rad * self.design[source, 2])

    @property
    def fitted_path(self) -> Paths:
        return self.path.changed(self.unknowns[self.of_path, None])

    def relinearised(self) -> "LinearisedSpin":
        """The same spin as nearly as may be, with the unknowns counted from it."""
        if self.phase_count < len(self.frames) or not self.dynamics.moves:
            return self
        # The rates keep their reference, so that their priors still hold.
        new = LinearisedSpin.along(self.dynamics, self.fitted_path, self.reference[:, 3], self.by_pass[:, 2])
        x, y, _ = np.einsum("kij,kj->ik", new.frames, self._pass_frames[:, 0])
        return new.with_unknowns(
            np.concatenate([new.unknowns[new.of_path], self.unknowns[self.of_rate], np.arctan2(y, x)])
        )

    @cached_property
    def by_pass(self) -> Array:
        return self.reference + self.design @ self.unknowns

    @property
    def rates_rad_s(self) -> Array:
        return self.by_pass[:, 3]

    @property
    def rate_rad_s(self) -> float:
        """A rough one for the whole season."""
        return float(self.rates_rad_s.mean())

    def _tilted(self, tilt_rad: Array) -> Array:
        return Rotation.from_rotvec(tilt_rad @ np.eye(2, 3)).as_matrix().swapaxes(1, 2) @ self.frames

    @cached_property
    def _pass_frames(self) -> Array:
        return self._tilted(self.by_pass[:, :2])

    @property
    def poles(self) -> Array:
        """At each pass."""
        return unit(self._pass_frames[:, 2])

    def _spun(self, vectors: Array, source: Array, since_s: Array) -> Array:
        """From the pole's frame to the body's. `source` is each sample's pass, and `since_s` its time within it."""
        phase = self.by_pass[source, 2] + self.by_pass[source, 3] * since_s
        (x, y, z) = np.moveaxis(vectors, -1, 0)
        cosine = np.cos(phase)
        sine = np.sin(phase)
        return np.stack([cosine * x + sine * y, cosine * y - sine * x, z], axis=-1)

    def in_body(self, directions: Array, source: Array, since_s: Array) -> Array:
        """For directions of shape (k, samples, 3)."""
        return self._spun((self._pass_frames[source] @ directions[..., None])[..., 0], source, since_s)

    def turns(self, source: Array, since_s: Array) -> Array:
        """(PER_PASS, samples, 3): the rotation vector by which a unit of each turns every direction in the body."""
        stepped = np.array([self._tilted(self.by_pass[:, :2] + step) for step in _STEP * np.eye(2)])
        tilts = (stepped @ self._pass_frames.swapaxes(1, 2))[..., [2, 0, 1], [1, 2, 0]] / _STEP
        about_z = np.stack([np.ones(len(source)), since_s])[..., None] * [0, 0, -1]
        return np.concatenate([self._spun(tilts[:, source], source, since_s), about_z])
