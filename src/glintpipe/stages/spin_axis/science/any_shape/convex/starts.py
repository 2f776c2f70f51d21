"""Starts for an object that turns many times in a pass, from the timing of its turns against the moving bisector."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial import polynomial

from glintpipe.data.arrays import Array, even_directions, tangent_basis, unit
from glintpipe.inference import robust
from glintpipe.stages.spin_axis.science.any_shape.convex.curves import Curves
from glintpipe.stages.spin_axis.science.any_shape.convex.rates import apparent_rates
from glintpipe.stages.spin_axis.science.any_shape.convex.rotation import LinearisedSpin
from glintpipe.stages.spin_axis.science.any_shape.dynamics import Paths, SeasonDynamics

_POLES = even_directions(2000)
_HARMONICS = np.arange(1, 17)
_SHORTEST_TREND_DAYS = 0.5  # one night shows no change of the rate
_CHUNKS = 16
_SHIFTS_RAD = np.radians(np.arange(-12, 12.01, 0.04))  # from one chunk of a pass to the next
_LEAST_TIMING_ERROR_RAD = np.radians(0.1)
_NEAR_RAD, _FAR_RAD = np.radians(14), np.radians(40)  # between starts: the best few, and the rest; empirical
_PHASES = np.arange(360) * np.pi / 180
_WHOLE_TURN_SHARE = 0.75  # of the usual count of samples: a turn with fewer has a gap that biases its timing


def azimuths(poles: Array, directions: Array) -> Array:
    """(poles, directions), counted as `LinearisedSpin` does."""
    first, second = tangent_basis(poles)
    return np.arctan2(second @ directions.T, first @ directions.T)


def spread_out(poles: Array, costs: Array, count: int) -> list[int]:
    """The cheapest few that stand apart; then, further apart, enough to reach the rest of the sky."""
    chosen = list[int]()
    closeness = np.full(len(poles), -1.0)
    while len(chosen) < count:
        open_ = closeness < np.cos(_NEAR_RAD if len(chosen) < count / 3 else _FAR_RAD)
        if not open_.any():
            break
        chosen.append(int(np.where(open_, costs, np.inf).argmin()))
        closeness = np.maximum(closeness, poles @ poles[chosen[-1]])
    return chosen


def _best_shift(harmonics: Array, template: Array, shifts_rad: Array) -> float:
    return float(
        shifts_rad[(np.exp(-1j * shifts_rad[:, None] * _HARMONICS) @ (harmonics * template.conj())).real.argmax()]
    )


@dataclass(frozen=True)
class PassTiming:
    """How far the curve has gone round in each chunk of whole repeats. It owes nothing to a pole."""

    since_s: Array
    bisector: Array
    phase_rad: Array
    harmonics: Array  # of the folded curve's logarithm
    error_rad: float

    @classmethod
    def of(cls, curves: Curves, apparent_rad_s: float) -> Self:
        """`curves` holds one pass."""
        since_s = curves.since_s
        level = curves.variation(2 * np.pi / apparent_rad_s)
        repeats = (since_s - since_s[0]) * apparent_rad_s / (2 * np.pi)
        chunk = np.unique(repeats // np.ceil(repeats[-1] / _CHUNKS + 1e-9), return_inverse=True)[1]
        starts = np.flatnonzero(np.diff(chunk, prepend=-1))
        counts = np.bincount(chunk)
        waves, flux = np.exp(-1j * apparent_rad_s * since_s[:, None] * _HARMONICS), np.exp(level / 2)
        # Glints keep the best time, and passing stars the worst: the root of the flux suits both.
        flux -= (np.add.reduceat(flux, starts) / counts)[chunk]
        sums = np.add.reduceat(flux[:, None] * waves, starts)
        sums /= np.linalg.norm(sums, axis=1, keepdims=True) + 1e-30
        lags = np.zeros(len(sums))
        template = sums[0]
        for k in range(1, len(sums)):
            lags[k] = _best_shift(sums[k], template, lags[k - 1] + _SHIFTS_RAD)
            template = 0.7 * template + sums[k] * np.exp(-1j * lags[k] * _HARMONICS)
        whole = counts > _WHOLE_TURN_SHARE * np.median(counts)
        times_s = np.add.reduceat(since_s, starts) / counts
        bisector = unit(np.add.reduceat(curves.data.bisector, starts))
        folded = level @ (waves * np.exp(-1j * lags[chunk, None] * _HARMONICS)) / np.sqrt(len(level))
        rough = lags[whole] - polynomial.polyval(
            times_s[whole], polynomial.polyfit(times_s[whole], lags[whole], min(2, whole.sum() - 1))
        )
        error = float(np.hypot(1.5 * np.median(np.abs(rough)), _LEAST_TIMING_ERROR_RAD))
        return cls(times_s[whole], bisector[whole], (apparent_rad_s * times_s + lags)[whole], folded, error)


def _aligned(harmonics: Array) -> Array:
    """The phases that make the passes' folded curves most alike. `harmonics` has a row for each."""
    phases = np.zeros(len(harmonics))
    turned = np.zeros_like(harmonics)
    order = np.argsort(-np.linalg.norm(harmonics, axis=1), kind="stable")
    for k in (*order, *order):
        phases[k] = _best_shift(harmonics[k], turned.sum(axis=0) - turned[k], _PHASES)
        turned[k] = harmonics[k] * np.exp(-1j * phases[k] * _HARMONICS)
    return phases


class StartingSpins:
    """The spin that the passes' timings imply for any path of the axis."""

    def __init__(self, curves: Curves, dynamics: SeasonDynamics, period_s: float) -> None:
        """The light repeats in about `period_s`, at the epoch."""
        rough_rad_s = 2 * np.pi / period_s * np.exp(-dynamics.slowing_per_day * dynamics.days)
        apparent_rad_s = apparent_rates(curves, rough_rad_s)
        self._dynamics, self._period_s = dynamics, period_s
        self._passes = [PassTiming.of(curves.of_passes([k]), rate) for k, rate in enumerate(apparent_rad_s)]
        self._aligned = _aligned(np.array([each.harmonics for each in self._passes]))

    def _lines(self, paths: Paths) -> tuple[Array, Array, Array]:
        """For each path: each pass's rate, its phase but for a constant, and the misfit."""
        passes, days = self._passes, self._dynamics.days
        repeats = paths.period_s[:, None] / self._period_s
        poles = self._dynamics.poles_at(paths, days)
        own = np.repeat(np.arange(len(passes)), [len(each.since_s) for each in passes])
        turned = np.hstack(
            [
                each.phase_rad / repeats + np.unwrap(azimuths(pole.T, each.bisector))
                for each, pole in zip(passes, poles, strict=True)
            ]
        )
        trend = polynomial.polyvander(days, int(np.ptp(days) > _SHORTEST_TREND_DAYS))
        since_s = np.concatenate([each.since_s for each in passes])
        design = np.hstack([trend[own] * since_s[:, None], np.eye(len(passes))[own]])
        errors = np.array([each.error_rad for each in passes])[own]
        terms = (turned / errors) @ np.linalg.pinv(design / errors[:, None]).T
        costs = np.log1p(((turned - terms @ design.T) * repeats / (robust.KNEE * errors)) ** 2).sum(axis=1)
        return terms[:, : trend.shape[1]] @ trend.T, terms[:, trend.shape[1] :], costs

    def spins(self, paths: Paths, like: LinearisedSpin | None = None) -> list[LinearisedSpin]:
        """The passes are phased among themselves by their folded curves, or else as in another spin."""
        rates, phases, _ = self._lines(paths)
        offsets_rad = self._aligned
        if like:
            offsets_rad = (
                (like.by_pass[:, 2] - self._lines(like.fitted_path)[1][0]) * like.path.period_s / self._period_s
            )
        phases = phases + offsets_rad * self._period_s / paths.period_s[:, None]
        return [LinearisedSpin.along(self._dynamics, paths.take([k]), rates[k], phases[k]) for k in range(len(paths))]

    def across_the_sky(self, period_s: float, count: int) -> Paths:
        """The best timed come first."""
        paths = Paths.fixed(_POLES.T, period_s, len(self._dynamics.knots))
        return paths.take(spread_out(_POLES, self._lines(paths)[2], count))
