"""The spins that one run of passes allows."""

from dataclasses import replace

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.errors import InsufficientData
from glintpipe.stages.spin_axis.science.any_shape import turns
from glintpipe.stages.spin_axis.science.any_shape.curves import Curves
from glintpipe.stages.spin_axis.science.any_shape.errors import formal_covariance
from glintpipe.stages.spin_axis.science.any_shape.fit import Fit
from glintpipe.stages.spin_axis.science.any_shape.growth import freed, grown, simplified, with_terms
from glintpipe.stages.spin_axis.science.any_shape.linking import linked
from glintpipe.stages.spin_axis.science.any_shape.lobes import sharpened
from glintpipe.stages.spin_axis.science.any_shape.phasing import rephased
from glintpipe.stages.spin_axis.science.any_shape.ranking import behind, best_of
from glintpipe.stages.spin_axis.science.any_shape.search import FINALISTS, STARTS, scanned_search, timed_search
from glintpipe.stages.spin_axis.science.candidate import SEPARATED_CHI2
from glintpipe.stages.spin_axis.settings import SpinAxis

_SEARCHED_PASSES = (10, 6)  # up to the first number all are searched; of more, the second number that lie closest
_MIDDLE_SAMPLES, _FINAL_SAMPLES = 2400, 10_000  # of all passes together
_LEAST_SAMPLES = 120  # of one
_FEW_TURNS = 3.0  # in a pass: fewer cannot be timed
_HOPELESS_CHI2 = 150.0
_CONTENDING_CHI2 = 60.0
_MOST_DECIDED = 2  # fits that the data allow: an axis and its mirror
_HOP_RAD = np.radians(5)
_RANGE_SLACK = 0.02  # an apparent period may lie so far outside the range of sidereal ones
_LEAST_TIMED_SHARE = 0.5  # of passes with a period, for their own timings to lead the search


def scans(curves: Curves, periods_s: Array, period_s: tuple[float, float] | None) -> bool:
    """Whether the passes are too short to time the turns in, so that a range of periods must be scanned."""
    if period_s is None:
        return False
    most, fewest = np.median(curves.spans_s) / np.array(period_s)
    return bool(fewest < _FEW_TURNS and (most < _FEW_TURNS or np.isfinite(periods_s).mean() < _LEAST_TIMED_SHARE))


def _multiples(rates_rad_s: Array, period_s: tuple[float, float] | None) -> list[float]:
    low, high = period_s or (0, np.inf)
    repeat_s = 2 * np.pi / np.median(rates_rad_s)
    return [each for each in STARTS if low * (1 - _RANGE_SLACK) <= each * repeat_s <= high * (1 + _RANGE_SLACK)]


def _apparent_rates(curves: Curves, periods_s: Array, period_s: tuple[float, float] | None) -> Array:
    if np.isfinite(periods_s).any() and _multiples(rough := turns.from_periods(curves, periods_s), period_s):
        return turns.apparent_rates(curves, rough)
    return turns.apparent_rates(curves, turns.from_range(curves, period_s or turns.widest_range_s(curves)))


def _samples_of_passes(curves: Curves) -> list[Curves]:
    """The closest, as the search takes the axis for fixed; then some from the whole run, for more aspects."""
    most, count = _SEARCHED_PASSES
    if curves.passes <= most:
        return [curves]
    first = (curves.middles_s[count - 1 :] - curves.middles_s[: 1 - count]).argmin()
    spread = np.rint(np.linspace(0, curves.passes - 1, count)).astype(int)
    return [curves.of_passes(first + np.arange(count)), curves.of_passes(spread)]


def _is_undecided(fits: list[Fit]) -> bool:
    """Where many axes fit alike, the few that a search keeps may miss the one that more passes would pick."""
    return sum(behind(fit, fits[0]) < SEPARATED_CHI2 for fit in fits) > _MOST_DECIDED


def _hopeful(fits: list[Fit]) -> list[Fit]:
    fits = best_of(fits, FINALISTS + 1)
    return [fit for fit in fits if behind(fit, fits[0]) < _HOPELESS_CHI2]


def _refined(fit: Fit, curves: Curves) -> Fit:
    return sharpened(replace(fit, curves=curves, surface=fit.surface.refined()).improved(3), 2, 4)


def _hopped(fit: Fit, angle_rad: float) -> Fit:
    """With the pole moved the way that it is least sure of: the faces that a fit has hold it in shallow dips."""
    covariance = formal_covariance(fit)
    variances, ways = np.linalg.eigh(covariance[:2, :2])
    spin = fit.spin.with_unknowns(fit.spin.unknowns + covariance[:, :2] @ ways[:, 1] * angle_rad / variances[1])
    return sharpened(replace(fit, spin=spin).improved(4, hold_spin=True), 3, 4)


def _thinned(curves: Curves, samples: int) -> Curves:
    return curves.thinned(max(samples // curves.passes, _LEAST_SAMPLES))


def _timed(curves: Curves, middle: Curves, periods_s: Array, settings: SpinAxis) -> list[Fit]:
    apparent_rad_s, fits = _apparent_rates(curves, periods_s, settings.period_s), list[Fit]()
    if not (multiples := _multiples(apparent_rad_s, settings.period_s)):
        raise InsufficientData("the light does not repeat at a period within `period_s`")
    for searched in _samples_of_passes(curves):
        found = _hopeful(timed_search(searched, apparent_rad_s, multiples, settings.surface == "lommel-seeliger"))
        fits += found if searched is curves else _hopeful([rephased(grown(fit, middle, moving=True)) for fit in found])
        if not _is_undecided(found):
            break
    fits = _hopeful([_refined(fit, middle) for fit in fits])
    fits = _hopeful([*fits, *(_hopped(fits[0], angle_rad) for angle_rad in (_HOP_RAD, -_HOP_RAD))])
    best = simplified(freed(fits[0]))
    return [linked(fit) for fit in (best, *(with_terms(fit, *best.spin.terms).improved(2) for fit in fits[1:]))]


def spins_of(curves: Curves, periods_s: Array, settings: SpinAxis) -> list[Fit]:
    """Best first. `periods_s` has each pass's apparent period, or NaN."""
    middle, final = _thinned(curves, _MIDDLE_SAMPLES), _thinned(curves, _FINAL_SAMPLES)
    if settings.period_s is not None and scans(curves, periods_s, settings.period_s):
        found = scanned_search(curves, settings.period_s, settings.surface == "lommel-seeliger")
        fits = _hopeful([_refined(fit, middle) for fit in found])
    else:
        fits = _hopeful(_timed(curves, middle, periods_s, settings))
    rounds = [2 if behind(fit, fits[0]) < _CONTENDING_CHI2 else 0 for fit in fits]
    return best_of(
        (sharpened(replace(fit, curves=final), count, 4) for fit, count in zip(fits, rounds, strict=True)), FINALISTS
    )
