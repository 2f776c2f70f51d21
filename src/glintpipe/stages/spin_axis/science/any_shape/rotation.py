"""A spin about the body's z axis, whose direction and rate may change slowly from pass to pass."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.polynomial import polynomial
from scipy.spatial.transform import Rotation

from glintpipe.data.arrays import Array, tangent_basis

PER_PASS = 4  # two angles of tilt, the phase and the rate
_NUDGE_RAD = 1e-6


@dataclass(frozen=True)
class Spinning:
    """The polynomials are in a time that runs from -1 at the first pass to 1 at the last."""

    frame: Array  # rows: two directions across the first guess of the pole, and that guess
    middles_s: Array  # of the passes
    tilt_rad: Array  # (terms, 2): a polynomial for the rotation vector that takes the guess to the pole
    rate_rad_s: Array  # a polynomial
    chain: Array  # of each pass. The passes of a chain share one count of turns.
    phases_rad: Array  # of each chain, at its mean time

    @classmethod
    def about(cls, pole: Array, middles_s: Array, rate_rad_s: Array, phases_rad: Array) -> Self:
        """With one phase, all passes form one chain."""
        chain = np.arange(len(middles_s)) % len(phases_rad)
        frame = np.array([*tangent_basis(pole), pole])
        return cls(frame, middles_s, np.zeros((1, 2)), rate_rad_s, chain, phases_rad)

    @property
    def epoch_s(self) -> float:
        return float(self.middles_s[0] + self.middles_s[-1]) / 2

    @property
    def half_span_s(self) -> float:
        return max(float(self.middles_s[-1]) - self.epoch_s, 1.0)

    @property
    def moves(self) -> bool:
        return len(self.tilt_rad) > 1

    @property
    def terms(self) -> tuple[int, int]:
        """Of the axis and of the rate."""
        return len(self.tilt_rad), len(self.rate_rad_s)

    @property
    def linked(self) -> bool:
        return len(self.phases_rad) < len(self.middles_s)

    @property
    def unknowns(self) -> Array:
        return np.concatenate([self.tilt_rad.ravel(), self.rate_rad_s, self.phases_rad])

    @cached_property
    def places(self) -> list[Array]:
        """Where the tilt, the rate and the phases stand among the unknowns."""
        edges = np.cumsum([self.tilt_rad.size, len(self.rate_rad_s)])
        return np.split(np.arange(edges[-1] + len(self.phases_rad)), edges)

    def with_unknowns(self, x: Array) -> Self:
        tilt, rate, phases = (x[place] for place in self.places)
        return replace(self, tilt_rad=tilt.reshape(-1, 2), rate_rad_s=rate, phases_rad=phases)

    def ties_at(self, times_s: Array) -> Array:
        """As `ties`, for any times, but without the phase."""
        time, (tilt, rate, _) = (times_s - self.epoch_s) / self.half_span_s, self.places
        ties, powers = np.zeros((len(time), PER_PASS, len(self.unknowns))), time[:, None] ** np.arange(max(self.terms))
        for row, own in ((0, tilt[::2]), (1, tilt[1::2]), (3, rate)):
            ties[:, row, own] = powers[:, : len(own)]
        return ties

    @cached_property
    def ties(self) -> Array:
        """(passes, PER_PASS, unknowns): each pass's tilt, phase and rate are linear in the unknowns."""
        time, passes = (self.middles_s - self.epoch_s) / self.half_span_s, np.arange(len(self.middles_s))
        (_, rate, phases), ties = self.places, self.ties_at(self.middles_s)
        origin, powers = (np.bincount(self.chain, time) / np.bincount(self.chain))[self.chain], 1 + np.arange(len(rate))
        ties[:, 2, rate] = self.half_span_s * (time[:, None] ** powers - origin[:, None] ** powers) / powers
        ties[passes, 2, phases[self.chain]] = 1
        return ties

    @cached_property
    def by_pass(self) -> Array:
        return self.ties @ self.unknowns

    def frames(self, tilt_rad: Array) -> Array:
        """(n, 3, 3): as `frame`, for the pole at each of these tilts."""
        return Rotation.from_rotvec(tilt_rad @ np.eye(2, 3)).as_matrix().swapaxes(1, 2) @ self.frame

    @cached_property
    def _pass_frames(self) -> Array:
        return self.frames(self.by_pass[:, :2])

    @property
    def pole(self) -> Array:
        """At the epoch."""
        return self.frames(self.tilt_rad[:1])[0, 2]

    @property
    def poles(self) -> Array:
        """At each pass."""
        return self._pass_frames[:, 2]

    def with_terms(self, axis: int, rate: int, passes: Array) -> Self:
        """With so many terms in each polynomial, as near as may be to what it was at these passes."""
        time, now = (self.middles_s[passes] - self.epoch_s) / self.half_span_s, self.by_pass[passes]
        tilt, rates = (
            np.linalg.lstsq(polynomial.polyvander(time, terms - 1), values)[0]
            for terms, values in ((axis, now[:, :2]), (rate, now[:, 3]))
        )
        return replace(self, tilt_rad=tilt, rate_rad_s=rates)

    def _spun(self, vectors: Array, source: Array, since_s: Array) -> Array:
        """From the pole's frame to the body's. `source` is each sample's pass, and `since_s` its time within it."""
        phase, (x, y, z) = self.by_pass[source, 2] + self.by_pass[source, 3] * since_s, np.moveaxis(vectors, -1, 0)
        cosine, sine = np.cos(phase), np.sin(phase)
        return np.stack([cosine * x + sine * y, cosine * y - sine * x, z], axis=-1)

    def in_body(self, directions: Array, source: Array, since_s: Array) -> Array:
        """For directions of shape (k, samples, 3)."""
        return self._spun((self._pass_frames[source] @ directions[..., None])[..., 0], source, since_s)

    def turns(self, source: Array, since_s: Array) -> Array:
        """(PER_PASS, samples, 3): the rotation vector by which a unit of each turns every direction in the body."""
        nudged = self.frames((self.by_pass[:, :2] + _NUDGE_RAD * np.eye(2)[:, None]).reshape(-1, 2))
        tilts = (nudged.reshape(2, -1, 3, 3) @ self._pass_frames.swapaxes(1, 2))[..., [2, 0, 1], [1, 2, 0]] / _NUDGE_RAD
        about_z = np.stack([np.ones(len(source)), since_s])[..., None] * [0, 0, -1]
        return np.concatenate([self._spun(tilts[:, source], source, since_s), about_z])
