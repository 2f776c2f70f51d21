"""Starts for an object that turns many times in a pass, from the timing of its turns against the moving bisector."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial import polynomial

from glintpipe import robust
from glintpipe.data.arrays import Array, even_directions, tangent_basis, unit
from glintpipe.stages.spin_axis.science.any_shape.curves import Curves
from glintpipe.stages.spin_axis.science.any_shape.rotation import Spinning

_POLES = even_directions(4000)
_HARMONICS = np.arange(1, 17)
_LEAST_PASSES_FOR_A_TREND = 3
_TREND_COST = 2.0  # what a changing rate must gain over a steady one
_CHUNKS = 16
_SHIFTS_RAD = np.radians(np.arange(-12, 12.01, 0.04))  # from one chunk of a pass to the next
_LEAST_TIMING_ERROR_RAD = np.radians(0.1)
_NEAR_RAD, _FAR_RAD = np.radians(14), np.radians(40)
_PHASES = np.arange(360) * np.pi / 180
_WHOLE_TURN_SHARE = 0.75  # of the usual count of samples: a turn with fewer has a gap that biases its timing


def azimuths(poles: Array, directions: Array) -> Array:
    """(poles, directions), counted as `Spinning.about` does."""
    first, second = tangent_basis(poles)
    return np.arctan2(second @ directions.T, first @ directions.T)


def spread_out(poles: Array, costs: Array, count: int) -> list[int]:
    """The cheapest few that stand apart; then, further apart, enough to reach the rest of the sky."""
    chosen, closeness = list[int](), np.full(len(poles), -1.0)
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
        since_s, level = curves.since_s, curves.variation(2 * np.pi / apparent_rad_s)
        repeats = (since_s - since_s[0]) * apparent_rad_s / (2 * np.pi)
        chunk = np.unique(repeats // np.ceil(repeats[-1] / _CHUNKS + 1e-9), return_inverse=True)[1]
        starts, counts = np.flatnonzero(np.diff(chunk, prepend=-1)), np.bincount(chunk)
        waves, flux = np.exp(-1j * apparent_rad_s * since_s[:, None] * _HARMONICS), np.exp(level / 2)
        # Glints keep the best time, and passing stars the worst: the root of the flux suits both.
        flux -= (np.add.reduceat(flux, starts) / counts)[chunk]
        sums = np.add.reduceat(flux[:, None] * waves, starts)
        sums /= np.linalg.norm(sums, axis=1, keepdims=True) + 1e-30
        lags, template = np.zeros(len(sums)), sums[0]
        for k in range(1, len(sums)):
            lags[k] = _best_shift(sums[k], template, lags[k - 1] + _SHIFTS_RAD)
            template = 0.7 * template + sums[k] * np.exp(-1j * lags[k] * _HARMONICS)
        whole = counts > _WHOLE_TURN_SHARE * np.median(counts)
        times_s, bisector = (
            np.add.reduceat(since_s, starts) / counts,
            unit(np.add.reduceat(curves.data.bisector, starts)),
        )
        folded = level @ (waves * np.exp(-1j * lags[chunk, None] * _HARMONICS)) / np.sqrt(len(level))
        rough = lags[whole] - polynomial.polyval(
            times_s[whole], polynomial.polyfit(times_s[whole], lags[whole], min(2, whole.sum() - 1))
        )
        error = float(np.hypot(1.5 * np.median(np.abs(rough)), _LEAST_TIMING_ERROR_RAD))
        return cls(times_s[whole], bisector[whole], (apparent_rad_s * times_s + lags)[whole], folded, error)


def _aligned(harmonics: Array) -> Array:
    """The phases that make the passes' folded curves most alike. `harmonics` has a row for each."""
    phases, turned = np.zeros(len(harmonics)), np.zeros_like(harmonics)
    order = np.argsort(-np.linalg.norm(harmonics, axis=1), kind="stable")
    for k in (*order, *order):
        phases[k] = _best_shift(harmonics[k], turned.sum(axis=0) - turned[k], _PHASES)
        turned[k] = harmonics[k] * np.exp(-1j * phases[k] * _HARMONICS)
    return phases


class Timing:
    """The spin that the passes' timings imply for any pole, if the curve repeats so many times in a turn."""

    def __init__(self, curves: Curves, passes: list[PassTiming], repeats: float) -> None:
        self._curves, self._passes, self._repeats = curves, passes, repeats
        self._aligned = _aligned(np.array([each.harmonics for each in passes]))
        self._rate_terms = 2 if len(passes) >= _LEAST_PASSES_FOR_A_TREND else 1

    def _lines(self, poles: Array, rate_terms: int) -> tuple[Array, Array, Array]:
        """For each pole: the rate's polynomial, each pass's phase but for a constant, and the misfit."""
        curves, passes = self._curves, self._passes
        own = np.repeat(np.arange(len(passes)), [len(each.since_s) for each in passes])
        turned = np.hstack(
            [each.phase_rad / self._repeats + np.unwrap(azimuths(poles, each.bisector)) for each in passes]
        )
        time = (curves.middles_s - curves.middles_s[[0, -1]].mean()) / max(np.ptp(curves.middles_s) / 2, 1)
        since_s = np.concatenate([each.since_s for each in passes])
        trend = polynomial.polyvander(time[curves.present][own], rate_terms - 1) * since_s[:, None]
        design = np.hstack([trend, np.eye(len(passes))[own]])
        errors = np.array([each.error_rad for each in passes])[own] / self._repeats
        terms = (turned / errors) @ np.linalg.pinv(design / errors[:, None]).T
        costs = np.log1p(((turned - terms @ design.T) / (robust.KNEE * errors)) ** 2).sum(axis=1)
        return terms[:, :rate_terms], terms[:, rate_terms:], costs

    def spins(self, poles: Array, offsets_rad: Array) -> list[Spinning]:
        rates, own, _ = self._lines(poles, self._rate_terms)
        phases = np.zeros((len(poles), self._curves.passes))
        phases[:, self._curves.present] = own + offsets_rad / self._repeats
        return [
            Spinning.about(pole, self._curves.middles_s, *rest)
            for pole, *rest in zip(poles, rates, phases, strict=True)
        ]

    def starts(self, count: int) -> list[Spinning]:
        """The likeliest come first."""
        steady, changing = (self._lines(_POLES, terms)[2] for terms in (1, self._rate_terms))
        return self.spins(_POLES[spread_out(_POLES, np.minimum(steady, changing + _TREND_COST), count)], self._aligned)

    def offsets_in(self, spin: Spinning) -> Array:
        """How this spin phases the passes among themselves, in the phase of the curve's repeats."""
        own = self._lines(spin.pole[None], self._rate_terms)[1][0]
        return (spin.by_pass[self._curves.present, 2] - own) * self._repeats
