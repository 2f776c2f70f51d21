"""The bisector's latitude about the axis: a flat face's family peaks when that is the face's own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from glintpipe.data.arrays import Array, wrapped
from glintpipe.inference.gaussian import log_sum_exp
from glintpipe.stages.flashes.science.result import Brightening, PassFlashes

_MOST_PEAKS = 16
_PEAK_ERROR_RAD, _PEAK_ERROR_SHARE = np.radians(0.4), 0.1  # added to a peak's error: of its own, and of the width
# A built body spins about a principal axis, so its chief faces lie on the equator, to within the tilt of that axis.
_EQUATOR_SIGMA_RAD = np.radians(2.5)
_SQUARE_RAD = np.radians(4)  # how near a right angle from another family makes a family square to the body
# Two kinds of body: a plain one, and one whose flashes come from clutter. For each, its prior probability, the chance
# that a square face and any other face lie on the equator, and the prior weight of a new face beside the known ones.
_BODIES = ((0.6, 0.95, 0.2, 1.0), (0.4, 0.1, 0.0, 5.0))
_ANYWHERE = 0.42  # for each radian: the density of the latitudes of faces that look anywhere, at 30 deg
_PRIOR_ARC_RAD = np.radians(40)  # before any pass, as much is known of how rare peaks are as so long a path would show
_OPPOSITE_WEIGHT = 5.0  # against the one of a like family on another pass
_WIDTH_LOG_SIGMA = 0.5  # of one face's flash, from pass to pass
_NEGLIGIBLE_WEIGHT = 0.01  # such pairs are skipped, to limit the cost


@dataclass(frozen=True)
class _Peak:
    source: int  # its pass
    brightening: Brightening
    bisector: Array
    longitude_rad: float
    width_rad: float
    squareness: float  # the probability that it is square to the body
    share: float = 1.0  # of an independent measurement: the peaks of one pass may have one cause

    @property
    def variance(self) -> float:
        return self.brightening.sigma_rad**2 + _PEAK_ERROR_RAD**2 + (_PEAK_ERROR_SHARE * self.width_rad) ** 2


def _peaks_of(source: int, flashes: PassFlashes, repeats: float) -> list[_Peak]:
    peaks = []
    for family in flashes.families:
        if family.brightening and family.peak_s is not None:
            angles = np.array([family.phase_from(other) for other in flashes.families if other is not family])
            by_chance = 1 - (1 - _SQUARE_RAD / (np.pi / 4)) ** len(angles)
            is_aligned = np.any(np.abs(wrapped(4 * angles / repeats)) < 4 * _SQUARE_RAD)
            squareness = is_aligned / (1 + by_chance) if len(angles) else 0.5
            longitude_rad = family.phase_from(flashes.families[0]) / repeats
            width_rad = float(np.median(family.width_rad)) / repeats
            bisector = flashes.path.at(np.array([family.brightening.time_s]))[0]
            peaks.append(_Peak(source, family.brightening, bisector, longitude_rad, width_rad, squareness))
    return [replace(peak, share=len(peaks) ** -0.5) for peak in peaks]


def _density(offset_rad: Array, variance: float | Array) -> Array:
    return np.exp(-np.minimum(offset_rad**2 / (2 * variance), 50)) / np.sqrt(2 * np.pi * variance)


class PeakLatitudes:
    """The latitudes at which families peak. Each is on the equator, or that of a face seen before, or anywhere."""

    def __init__(self, passes: Sequence[tuple[int, PassFlashes, float]]) -> None:
        """Each pass comes with its number and with how often its fold repeats in a turn."""
        peaks = [peak for each in passes for peak in _peaks_of(*each)]
        self._peaks = sorted(peaks, key=lambda peak: peak.variance / peak.brightening.probability**2)[:_MOST_PEAKS]
        self._arcs_rad = {source: flashes.path.arc_rad[-1] for source, flashes, _ in passes}
        self.passes = {peak.source for peak in self._peaks}

    def _same_face_weights(self, peak: _Peak, other: _Peak) -> tuple[float, float]:
        """The prior weights of its being the other's face, and the face opposite to that."""
        if peak.source == other.source:
            is_opposite = abs(wrapped(peak.longitude_rad - other.longitude_rad + np.pi)) < _SQUARE_RAD
            return 0.0, _OPPOSITE_WEIGHT * is_opposite
        alike = np.exp(-((np.log(peak.width_rad / other.width_rad) / _WIDTH_LOG_SIGMA) ** 2) / 2)
        alike *= other.brightening.probability * (1 - 0.7 * abs(peak.squareness - other.squareness))
        return 0.7 * alike, 0.3 * alike

    def log_likelihood(self, poles: Array, heights: dict[int, Array]) -> Array:
        """For poles (passes, 3, n), and the sine of the bisector's latitude (nodes, n) on each pass.

        A peak can only be seen at a latitude that the bisector visits. So the density at each peak is held against the
        mean density over all the passes, and an axis gains nothing by putting them all at one latitude.
        """
        if not self._peaks:
            return np.zeros(poles.shape[-1])
        latitudes = [np.arcsin(np.clip(peak.bisector @ poles[peak.source], -1, 1)) for peak in self._peaks]
        visited = np.arcsin(np.clip([[heights[k].min(axis=0), heights[k].max(axis=0)] for k in self._arcs_rad], -1, 1))
        middles = np.float32(visited.mean(axis=1))
        halves = np.float32(np.ptp(visited, axis=1) / 2 + 1e-3)
        shares = np.array(list(self._arcs_rad.values()), np.float32)
        shares, unvisited = (each / (shares.sum() + _PRIOR_ARC_RAD) for each in (shares, _PRIOR_ARC_RAD))

        def mean_density(centre: Array | float, variance: float) -> Array:
            # The hyperbolic tangent stands for the error function.
            ends = (
                np.tanh(np.float32(0.85 / np.sqrt(variance)) * (middles + end - np.float32(centre)))
                for end in (halves, -halves)
            )
            return shares @ (np.subtract(*ends) / (4 * halves)) + unvisited * _ANYWHERE

        totals = np.log([[body[0]] for body in _BODIES]) + np.zeros(poles.shape[-1])
        at_equator = mean_density(0.0, _EQUATOR_SIGMA_RAD**2)
        at_faces = [
            [mean_density(sign * own, 2 * peak.variance) for sign in (1, -1)]
            for peak, own in zip(self._peaks, latitudes, strict=True)
        ]
        for k, peak in enumerate(self._peaks):
            # Each is a pair: the density at this peak, and its mean.
            equator = np.array([_density(latitudes[k], peak.variance + _EQUATOR_SIGMA_RAD**2), at_equator])
            known = np.zeros(equator.shape)
            for j, other in enumerate(self._peaks[:k]):
                for sign, weight, mean in zip((1, -1), self._same_face_weights(peak, other), at_faces[j], strict=True):
                    if weight > _NEGLIGIBLE_WEIGHT:
                        known += weight * np.array(
                            [_density(latitudes[k] - sign * latitudes[j], peak.variance + other.variance), mean]
                        )
            for total, (_, if_square, if_not, concentration) in zip(totals, _BODIES, strict=True):
                chance = if_not + peak.squareness * (if_square - if_not)
                here, mean = known + concentration * (chance * equator + (1 - chance) * _ANYWHERE)
                total += peak.share * np.log(
                    peak.brightening.probability * here / mean + 1 - peak.brightening.probability
                )
        return log_sum_exp(totals, axis=0)
