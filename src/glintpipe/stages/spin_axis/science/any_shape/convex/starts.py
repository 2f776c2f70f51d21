"""Starts for an object that turns many times in a pass: the rates and the phases that go with a path of the axis."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from glintpipe.data.arrays import Array, angle_between
from glintpipe.inference.fitting.motions import PHASE
from glintpipe.inference.periodogram import fourier_power
from glintpipe.stages.spin_axis.science.any_shape.convex.curves import Curves
from glintpipe.stages.spin_axis.science.any_shape.convex.rotation import SeasonSpin
from glintpipe.stages.spin_axis.science.any_shape.dynamics import PoleHistories, SeasonDynamics

_STARTS_APART_RAD = np.radians(20)  # a fit mostly finds its way from half so far
_TIMED_HARMONICS, _ALIGNED_HARMONICS = 6, np.arange(1, 17)
_STEP_RAD = 0.2  # between trial rates, in phase over a pass
_GUESS_SHARE = 0.02  # how far the season's approximate rate may be from a pass's own
_MOST_SAMPLES = 800  # of a pass, to limit the cost
_TREND_RIDGE_DAYS = 0.05  # one night shows no change of the rate
_PHASES = np.arange(360) * np.pi / 180


def one_start(pole: Array, other: Array) -> bool:
    """Whether two axes are too near to be worth a fit each."""
    return bool(pole @ other > np.cos(_STARTS_APART_RAD))


def _bisector_rates_rad_s(curves: Curves) -> Array:
    """Return how fast the bisector moves in each pass, which is the scale of the synodic shift."""
    bisector = curves.data.bisector
    first, last = np.array([(rows.start, rows.stop - 1) for rows in curves.rows]).T
    return angle_between(bisector[first], bisector[last]) / np.maximum(curves.spans_s, 1e-9)


def rate_in_range(curves: Curves, period_s: tuple[float, float]) -> float:
    """Return the rate with the most power summed over the passes, each being allowed its synodic shift."""
    curves = curves.thinned(_MOST_SAMPLES)
    level = curves.variation(period_s[1])
    step = _STEP_RAD / np.median(curves.spans_s)
    rates = np.arange(2 * np.pi / period_s[1], 2 * np.pi / period_s[0] + step, step)
    total = np.zeros(len(rates))
    for rows, shift in zip(curves.rows, _bisector_rates_rad_s(curves), strict=True):
        power = fourier_power(curves.since_s[rows], level[rows], rates / (2 * np.pi), _TIMED_HARMONICS)
        total += maximum_filter1d(power, 2 * int(shift / step) + 1)
    return float(rates[total.argmax()])


def _aligned(harmonics: Array) -> Array:
    """The phases that make the passes' folded curves most alike. `harmonics` has a row for each."""
    waves = np.exp(-1j * np.outer(_PHASES, _ALIGNED_HARMONICS))
    best = np.zeros(len(harmonics), int)
    turned = np.zeros_like(harmonics)
    order = np.argsort(-np.linalg.norm(harmonics, axis=1), kind="stable")
    for k in (*order, *order):
        best[k] = (waves @ (harmonics[k] * (turned.sum(axis=0) - turned[k]).conj())).real.argmax()
        turned[k] = harmonics[k] * waves[best[k]]
    return _PHASES[best]


class StartingSpins:
    """The light follows the bisector's longitude on the body. So the right rate makes it repeat best in that."""

    def __init__(self, curves: Curves, dynamics: SeasonDynamics, period_s: float) -> None:
        """The light repeats in about `period_s`, at the epoch."""
        self._curves = curves.thinned(_MOST_SAMPLES)
        self._dynamics = dynamics
        self._period_s = period_s
        self._level = self._curves.variation(period_s)
        guess_rad_s = 2 * np.pi / period_s * np.exp(-dynamics.slowing_per_day * dynamics.days)
        self._reach_rad_s = np.minimum(2 * _bisector_rates_rad_s(curves), guess_rad_s / 5)
        self._apparent_rad_s = self._best_rates(
            self._curves.since_s, guess_rad_s, self._reach_rad_s + _GUESS_SHARE * guess_rad_s
        )

    def _best_rates(self, time_s: Array, guess_rad_s: Array, reach_rad_s: Array) -> Array:
        """The peak of each pass's periodogram near its approximate rate, from a coarse grid and then a fine one."""
        found = guess_rad_s.copy()
        for k, rows in enumerate(self._curves.rows):
            step = _STEP_RAD / max(self._curves.spans_s[k], 2 * np.pi / found[k])
            count = np.ceil(reach_rad_s[k] / step)
            for offsets in (np.arange(-count, count + 1), np.linspace(-0.6, 0.6, 9)):
                trials = found[k] + step * offsets
                power = fourier_power(time_s[rows], self._level[rows], trials / (2 * np.pi), _TIMED_HARMONICS)
                found[k] = trials[power.argmax()]
        return found

    def _azimuths(self, spin: SeasonSpin) -> Array:
        return np.unwrap(spin.azimuths(self._curves.data.bisector, self._curves.data.source))

    def along(self, path: PoleHistories, like: SeasonSpin | None = None) -> SeasonSpin:
        """The passes are phased among themselves by their folded curves, or else as in another spin."""
        curves = self._curves
        days = self._dynamics.days
        source = self._curves.data.source
        repeats = path.period_s[0] / self._period_s
        azimuths = self._azimuths(SeasonSpin.along(self._dynamics, path, curves.middles_s, self._apparent_rad_s))
        delays_s = azimuths * repeats / self._apparent_rad_s[source]
        rates = self._best_rates(curves.since_s - delays_s, self._apparent_rad_s, self._reach_rad_s * repeats) / repeats
        shares = (curves.spans_s + 1) ** 2 / np.sum((curves.spans_s + 1) ** 2)
        centred = days - shares @ days
        slope = shares @ (centred * (rates - shares @ rates)) / (shares @ centred**2 + _TREND_RIDGE_DAYS**2)
        spin = SeasonSpin.along(self._dynamics, path, curves.middles_s, shares @ rates + slope * centred)
        counts = np.bincount(source)
        if like:
            longitudes = (self._azimuths(like) - like.elements[source, PHASE]) * like.path.period_s / path.period_s
            return spin.turned(np.bincount(source, azimuths - longitudes) / counts)
        waves = np.exp(-1j * np.outer(spin.rates_rad_s[source] * curves.since_s - azimuths, _ALIGNED_HARMONICS))
        harmonics = np.array([self._level[rows] @ waves[rows] for rows in curves.rows])
        return spin.turned(_aligned(harmonics / np.sqrt(counts)[:, None]))
