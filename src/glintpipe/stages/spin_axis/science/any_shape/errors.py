"""Errors of the spin that admit that the surface is only a stand-in."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from glintpipe import robust
from glintpipe.data.arrays import Array
from glintpipe.stages.spin_axis.science.any_shape.fit import Fit
from glintpipe.stages.spin_axis.science.any_shape.ranking import behind, counts_differently, redundancy
from glintpipe.stages.spin_axis.science.candidate import Candidate

_MOST_GROUPS = 10
# These two were set on other draws than those on which benchmarks/any_shape.py measures the coverage.
_SHARED_ERROR, _LEAST_SIGMA_RAD = 1.25, np.radians(0.7)
_NUDGE_RAD = 1e-6
_REVERSED_RAD = np.radians(25)
_OTHER_MULTIPLE = 0.2  # in the logarithm of the period
_SURFACE_HOLD, _SPIN_HOLD = 1e-4, 1e-9  # keep in place an unknown that only the samples left out could tell


def _jackknife(fit: Fit) -> Array:
    """The spin's covariance from leaving out each pass or group of passes, to first order."""
    slopes, count, passes = fit.jacobian(0), len(fit.spin.unknowns), len(fit.curves.present)
    weights = robust.weights_of(fit.residuals, fit.scatter) / fit.scatter**2
    firmness, pulls = fit.prior().sigma[slopes.columns] ** -2, weights * fit.residuals
    normal = slopes.normal(weights) + np.diag(firmness)
    # A fit stops short of its minimum. What it still lacks must not be laid on a face that only one pass sees.
    lacking = slopes.gradient(pulls) + firmness * (fit.unknowns - fit.prior().mean)[slopes.columns]
    size, order = np.sqrt(np.diag(normal) + 1e-30), np.searchsorted(fit.curves.present, fit.curves.data.source)
    # Neighbouring passes err alike, and so leave together, unless the path of a moving axis needs them.
    groups = order % _MOST_GROUPS if fit.spin.moves else order * min(_MOST_GROUPS, passes) // passes
    hold, shifts = np.diag(np.repeat([_SURFACE_HOLD, _SPIN_HOLD], [len(size) - count, count])), []
    for rows in (np.flatnonzero(groups == k) for k in np.unique(groups)):
        own = slopes.rows(rows)
        rest = (normal - own.normal(weights[rows])) / np.outer(size, size) + hold
        shifts.append((np.linalg.solve(rest, (own.gradient(pulls[rows]) - lacking) / size) / size)[-count:])
    return np.cov(shifts, rowvar=False, bias=True) * (len(shifts) - 1)


def formal_covariance(fit: Fit) -> Array:
    """Of the spin's unknowns, counting only so many samples as are independent."""
    return fit.spread[-len(fit.spin.unknowns) :] * redundancy(fit.curves)


def spin_covariance(fit: Fit) -> Array:
    """Leaving passes out shows the errors that differ between them. The formal part stands for those they share."""
    return _jackknife(fit) + _SHARED_ERROR**2 * formal_covariance(fit)


@dataclass(frozen=True)
class SpinAt:
    candidate: Candidate
    period_s: float
    period_sigma_s: float


@dataclass(frozen=True)
class Solution:
    fit: Fit
    covariance: Array  # of the spin's unknowns
    extra_sigma_rad: float  # of the axis, from what the fit cannot see
    delta_chi2: float
    note: str

    def at(self, time_s: float) -> SpinAt:
        spin = self.fit.spin
        ties = spin.ties_at(np.array([time_s]))[0]
        tilt, rate, own = ties[:2] @ spin.unknowns, ties[3] @ spin.unknowns, ties @ self.covariance @ ties.T
        pole, *nudged = spin.frames(tilt + _NUDGE_RAD * np.eye(3, 2, -1))[:, 2]
        slopes = (np.array(nudged) - pole) / _NUDGE_RAD
        candidate = Candidate(pole, slopes.T @ own[:2, :2] @ slopes, self.delta_chi2, self.note)
        return SpinAt(
            candidate.widened(self.extra_sigma_rad), 2 * np.pi / rate, 2 * np.pi * np.sqrt(own[3, 3]) / rate**2
        )

    @cached_property
    def candidate(self) -> Candidate:
        """At the epoch."""
        return self.at(self.fit.spin.epoch_s).candidate

    @property
    def drift_s_per_day(self) -> tuple[float, float]:
        """The period's change at the epoch and its standard error; NaN where the rate is taken as steady."""
        spin = self.fit.spin
        if len(spin.rate_rad_s) == 1:
            return np.nan, np.nan
        factor, place = 2 * np.pi / spin.rate_rad_s[0] ** 2 * 86_400 / spin.half_span_s, spin.places[1][1]
        return -factor * spin.rate_rad_s[1], factor * np.sqrt(self.covariance[place, place])


def _note(fit: Fit, best: Fit) -> str:
    ratio, notes = best.spin.rate_rad_s[0] / fit.spin.rate_rad_s[0], []
    if fit.spin.pole @ best.spin.pole < -np.cos(_REVERSED_RAD):
        notes.append("near rank 1, in the other sense")
    if abs(np.log(ratio)) > _OTHER_MULTIPLE:
        notes.append(f"at {ratio:.2g} times the period of rank 1")
    elif counts_differently(fit, best):
        notes.append("another count of turns between the passes")
    return "; ".join(notes)


def solutions_of(fits: list[Fit], direction_sigma_rad: float) -> list[Solution]:
    """For fits of the same samples, best first."""
    extra_rad = float(np.hypot(_LEAST_SIGMA_RAD, direction_sigma_rad))
    return [
        Solution(fit, spin_covariance(fit), extra_rad, max(behind(fit, fits[0]), 0.0), _note(fit, fits[0]))
        for fit in fits
    ]
