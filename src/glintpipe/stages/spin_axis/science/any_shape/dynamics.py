"""How the axis and the rate may change through a season: precession, an exponential trend, and process noise."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from glintpipe.data.arrays import Array, tangent_basis, unit
from glintpipe.inference.gaussian import matern
from glintpipe.inference.sky import to_plane
from glintpipe.inference.spin_down import WANDER_DAYS
from glintpipe.inference.trend import wander_covariance
from glintpipe.model.precession import OrbitPlane, precess

# A body that spins about its axis of greatest inertia has an ellipticity from 0 to 1/2.
ELLIPTICITY, ELLIPTICITY_SIGMA = 0.25, 0.15
# Eddy currents and sunlight turn the axis too. That drift is a random process whose size is log-normal. The median
# is what eddy currents do to a stage that loses 0.2 % of its rate a day, and it grows with the period.
_DRIFT_RAD_DAY, _AT_PERIOD_S, _MOST_DRIFT_RAD_DAY = np.radians(0.1), 15.0, np.radians(2)
DRIFT_LOG_SIGMA = 1.3
_WITHOUT_ORBIT = 5.0  # times as much, since the drift must then stand for the precession too
_CORRELATION_DAYS = 25.0  # the orbit's plane, and with it each mean torque, turns by a radian or two in this time
_RATE_TERMS = 3  # of the process noise. What they leave counts as independent from pass to pass.


@dataclass(frozen=True)
class PoleHistories:
    """Many histories of the axis. The last axis of each array counts them."""

    poles: Array  # (3, n), at the epoch
    ellipticity: Array
    drifts: Array  # (knots, 3, n): the angular velocity of the drift, in radians a day
    drift_scale: Array  # the root mean square of each component, in radians a day
    period_s: Array  # approximate, at the epoch

    @classmethod
    def fixed(cls, poles: Array, period_s: float, knots: int = 0) -> Self:
        """With the usual ellipticity, and no drift."""
        ones = np.ones(poles.shape[1])
        return cls(poles, ELLIPTICITY * ones, np.zeros((knots, *poles.shape)), 0 * ones, period_s * ones)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(
            *(np.concatenate(each, axis=-1) for each in zip(*(vars(part).values() for part in parts), strict=True))
        )

    def __len__(self) -> int:
        return len(self.period_s)

    def take(self, rows: Array | list[int]) -> Self:
        return type(self)(*(each[..., rows] for each in vars(self).values()))

    @property
    def unknown_count(self) -> int:
        """Two for the axis, one for the ellipticity, and the drifts."""
        return 3 + 3 * len(self.drifts)

    def changed(self, changes: Array) -> Self:
        """One path, with each column (unknowns, n) of changes."""
        poles = unit((self.poles + np.transpose(tangent_basis(self.poles[:, 0])) @ changes[:2]).T).T
        ones = np.ones(changes.shape[1])
        drifts = self.drifts + changes[3:].reshape(-1, *poles.shape)
        return type(self)(poles, self.ellipticity + changes[2], drifts, self.drift_scale * ones, self.period_s * ones)

    def changes_to(self, others: Self) -> Array:
        """The inverse of `changed`, for axes near this one."""
        across = np.array(tangent_basis(self.poles[:, 0])) @ to_plane(others.poles.T, self.poles[:, 0]).T
        return np.vstack(
            [across, others.ellipticity - self.ellipticity, (others.drifts - self.drifts).reshape(-1, len(others))]
        )


@dataclass(frozen=True)
class SeasonDynamics:
    days: Array  # of the passes, from the epoch, which lies in the middle of the season's span
    span_days: float
    orbit: OrbitPlane | None
    slowing_per_day: float  # approximate: the relative growth of the period, which speeds up the precession
    moves: bool = True  # False holds the axis and the rate, as for an asteroid

    def usual_drift(self, period_s: float) -> float:
        """In radians a day."""
        usual = _DRIFT_RAD_DAY * period_s / _AT_PERIOD_S * (1 if self.orbit else _WITHOUT_ORBIT)
        return min(usual, _MOST_DRIFT_RAD_DAY)

    @cached_property
    def knots(self) -> Array:
        """The days on which the drift is an unknown."""
        if not self.moves:
            return np.zeros(0)
        count = int(np.clip(np.ceil(3 * self.span_days / _CORRELATION_DAYS), 1, 3))
        return np.polynomial.legendre.leggauss(count)[0] * self.span_days / 2

    @property
    def correlation_days(self) -> float:
        """Longer in a long season, whose knots would else not hold the drift between them."""
        return max(_CORRELATION_DAYS, 0.7 * self.span_days)

    @cached_property
    def knot_correlation(self) -> Array:
        return matern(self.knots, self.correlation_days)

    def poles_at(self, paths: PoleHistories, days: Array, rng: np.random.Generator | None = None) -> Array:
        """(days, 3, n). With `rng`, the drift goes on at random where the knots no longer hold it."""
        if not self.moves:
            return np.broadcast_to(paths.poles, (len(days), *paths.poles.shape))
        knots, drifts = self._extended(paths, days, rng) if rng else (self.knots, paths.drifts)
        weights = np.linalg.solve(matern(knots, self.correlation_days), drifts.reshape(len(knots), -1))
        strength = paths.ellipticity * paths.period_s * (self.orbit.precession_rad_day(1.0) if self.orbit else 0)

        def speeding(day: float) -> float:
            return float(np.exp(np.clip(self.slowing_per_day * day, -1, 1)))

        def turning(day: float, poles: Array) -> Array:
            drift = (matern(np.array([day]), self.correlation_days, knots) @ weights).reshape(poles.shape)
            if self.orbit is None:
                return drift
            normal = self.orbit.normal_at(day)
            return drift - normal[:, None] * (speeding(day) * strength * (normal @ poles))

        node_rate = np.abs(self.orbit.node_rates_rad_day).max() if self.orbit else 0
        fastest = np.quantile(np.abs(strength) + 2 * paths.drift_scale, 0.9) * speeding(days.max()) + node_rate
        return precess(paths.poles, days, turning, fastest + 1 / self.correlation_days)

    def _extended(self, paths: PoleHistories, days: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """With more knots, out to these days, drawn from the process given the season's own."""
        step = self.correlation_days / 2
        later, earlier = (
            np.arange((self.span_days + step) / 2, reach + step, step) for reach in (days.max(), -days.min())
        )
        knots = np.concatenate([self.knots, later, -earlier])
        root = np.linalg.cholesky(matern(knots, self.correlation_days))
        own = np.linalg.solve(root[: len(self.knots), : len(self.knots)], paths.drifts.reshape(len(self.knots), -1))
        more = rng.normal(size=(len(knots) - len(self.knots), *paths.poles.shape)) * paths.drift_scale
        return knots, (root @ np.vstack([own, more.reshape(len(more), own.shape[1])])).reshape(-1, *paths.poles.shape)

    @cached_property
    def rate_wander(self) -> tuple[Array, Array]:
        """What a decay rate that wanders by one a day adds to the log rate: its chief terms, and the variance left."""
        line = np.linalg.qr(np.vander(self.days, min(2, len(self.days))))[0]
        off_line = np.eye(len(self.days)) - line @ line.T
        covariance = off_line @ wander_covariance(self.days, WANDER_DAYS) @ off_line
        variances, vectors = np.linalg.eigh(covariance)
        terms = (vectors * np.sqrt(np.maximum(variances, 0)))[:, -_RATE_TERMS:]
        return terms, np.maximum(np.diag(covariance) - np.sum(terms**2, axis=1), 0)
