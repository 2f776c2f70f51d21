"""When a spinner will flash on its coming passes.

A surface flashes once in each turn while the bisector is near its latitude about the spin axis. So the flashes come
back whenever the bisector returns to a latitude at which they were seen. This holds for a flat face, a cone and the
wall of a cylinder alike. It is a kernel regression on latitude, averaged over the posterior of the axis.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.photometry import GLINT_RISE_MAG, MAG_PER_LOG
from glintpipe.data.timescales import SECOND_US
from glintpipe.geometry.visibility import ComingPass
from glintpipe.inference.importance import resample
from glintpipe.stages.flashes.science.result import FlashFamily, PassFlashes
from glintpipe.stages.spin_axis.science.any_shape.result import SpinPosterior

_AXES = 200  # drawn from the posterior
_LATITUDES_DEG = np.arange(-90, 91)
_POINTS_IN_A_PASS = 60
_MEDIAN_SPAN_RAD = np.pi / 3  # of the turn: a flash's rise counts from the running median over this
# benchmarks/any_shape.py checks the probabilities and the errors that these give.
_KERNEL_DEG = 4.0  # about the width of a flash
_MIRRORED_WEIGHT = 0.3  # of a pass at the opposite latitude, since a face often has a parallel one behind it
_PRIOR_WEIGHT = 0.3  # in passes: of the object's flashes at all latitudes, which decide where none has been seen
_LEAST_SIGMA_MAG = 0.3  # a rise changes with the phase angle too


@dataclass(frozen=True)
class ComingFlashes:
    """The arrays have a row for each time of the pass."""

    coming: ComingPass
    probability: float  # that it flashes at some time in the pass
    probabilities: Array  # that it flashes in the turn about each time
    rise_mag: Array  # of that turn's brightest flash above the light around it, if it flashes
    rise_sigma_mag: Array

    @property
    def best_row(self) -> int:
        return int(np.argmax(self.probabilities * self.rise_mag))

    @property
    def likely_tai_us(self) -> Array:
        """The run of times about the best at which a flash is more likely than not. It may be empty."""
        runs = np.cumsum(self.probabilities <= 0.5)
        return self.coming.tai_us[(runs == runs[self.best_row]) & (self.probabilities > 0.5)]


def _latitude_bins(bisectors: Array, poles: Array) -> Array:
    """(times, axes): places in `_LATITUDES_DEG`."""
    return np.rint(90 + np.degrees(np.arcsin(np.clip(bisectors @ poles, -1, 1)))).astype(int)


def _rises_mag(family: FlashFamily, repeats: float) -> Array:
    """Above the running median of the light, which a broad flash lifts. The fold `repeats` so often in a turn."""
    under = np.exp(-((_MEDIAN_SPAN_RAD / 4 * repeats / family.width_rad) ** 2) / 2)
    return MAG_PER_LOG * (family.contrast - np.log1p(under * np.expm1(family.contrast)))


def _seen(flashes: PassFlashes, turn_s: float) -> tuple[Array, Array]:
    """The bisector at even steps through a pass, and the rise of the turn's brightest flash there, or zero."""
    time_s = np.linspace(-1, 1, _POINTS_IN_A_PASS) * flashes.path.time_s[-1]
    rise_mag = np.zeros(len(time_s))
    for family in flashes.families:
        reach_s = np.median(np.diff(family.time_s))
        is_measured = np.abs(np.subtract.outer(time_s, family.time_s)).min(axis=1) < reach_s
        own_mag = _rises_mag(family, turn_s / flashes.period_s)
        rise_mag = np.maximum(rise_mag, is_measured * np.interp(time_s, family.time_s, own_mag))
    return flashes.path.at(time_s), rise_mag * (rise_mag >= GLINT_RISE_MAG)


def _moments_by_latitude(flashes: dict[int, PassFlashes], poles: Array, turn_s: float) -> Array:
    """(3, axes, latitudes): the share of turns with a flash, and the means of the rise and of its square.

    A pass counts at most once at a latitude, however long it stays there, since its turns all share one view.
    """
    kernel = np.exp(-((np.subtract.outer(_LATITUDES_DEG, _LATITUDES_DEG) / _KERNEL_DEG) ** 2) / 2)
    sums = np.zeros((4, _AXES, len(kernel)))
    overall = np.array([1, 0.5, 0.5 * GLINT_RISE_MAG, 0.5 * GLINT_RISE_MAG**2])  # one pass's worth of even odds
    for k, each in flashes.items():
        bisectors, rise_mag = _seen(each, turn_s)
        powers = np.array([np.ones(len(rise_mag)), rise_mag > 0, rise_mag, rise_mag**2])
        nearness = kernel[_latitude_bins(bisectors, poles[k])]
        sums += np.tensordot(powers, nearness, 1) / (nearness.sum(axis=0) + 1e-30) * nearness.max(axis=0)
        overall += powers.mean(axis=1)
    sums = sums + _MIRRORED_WEIGHT * sums[..., ::-1] + _PRIOR_WEIGHT * (overall / overall[0])[:, None, None]
    return sums[1:] / sums[0]


def degree_by_degree(one: ComingPass) -> ComingPass:
    """At steps in which the bisector moves by about a degree, and of a minute at most."""
    step_s = np.clip(np.radians(1) / one.geometry.bisector_rate_rad_s.max(), 1, 60)
    return one.sampled(int(step_s) * SECOND_US)


def coming_flashes(
    posterior: SpinPosterior, flashes: dict[int, PassFlashes], passes: list[ComingPass], seed: int = 0
) -> Iterator[ComingFlashes]:
    """`flashes` is by the pass's place in the season."""
    rng = np.random.default_rng(seed)
    paths = posterior.paths.take(resample(posterior.weights, _AXES, rng))
    seen_days = posterior.dynamics.days
    days = np.append(seen_days, posterior.days_to(np.array([one.tai_us.mean() for one in passes])))
    seen_poles, coming_poles = np.split(posterior.dynamics.poles_at(paths, days, rng), [len(seen_days)])
    moments = _moments_by_latitude(flashes, seen_poles, posterior.turn_s(posterior.peaks[0]))
    for one, poles in zip(passes, coming_poles, strict=True):
        by_axis = moments[:, np.arange(_AXES), _latitude_bins(one.geometry.bisector, poles)]
        probabilities, first, second = by_axis.mean(axis=-1)
        rise_mag = first / probabilities
        sigma_mag = np.sqrt(second / probabilities - rise_mag**2 + _LEAST_SIGMA_MAG**2)
        yield ComingFlashes(one, float(by_axis[0].max(axis=0).mean()), probabilities, rise_mag, sigma_mag)
