"""Choose among a period's multiples and fractions: the shortest that no multiple predicts clearly better."""

from dataclasses import dataclass

import numpy as np

from glintpipe.analyses.period.curve import Curve
from glintpipe.analyses.period.dispersion import Fold, best_fold, independent_samples, sharpen

FEWEST_CYCLES = 2.0
_DIVISORS = (2, 3, 5, 7)
_MULTIPLES = (2, 3, 4, 5, 6)
_CLEAR_SIGMAS, _HINT_SIGMAS = 3.0, 1.5
_LEAST_GAIN = 0.05
_LEAST_TESTED = 0.65
_COVERAGE_BINS = 12


@dataclass(frozen=True)
class Contest:
    """A period against one of its multiples."""

    gain: float  # the share of the shorter period's residual variance that the longer removes
    sigmas: float
    tested: float  # the share of the shorter period's features that the data show in every one of its repeats

    @property
    def longer_wins(self) -> bool:
        return self.gain > _LEAST_GAIN and self.sigmas > _CLEAR_SIGMAS

    @property
    def undecided(self) -> bool:
        return not self.longer_wins and (self.sigmas > _HINT_SIGMAS or self.tested < _LEAST_TESTED)


@dataclass(frozen=True)
class Harmonic:
    period_s: float
    rival_s: float
    ambiguous: bool


def _tested(curve: Curve, shorter: Fold, multiple: int) -> float:
    cell = ((curve.time_s - curve.time_s[0]) / shorter.period_s % multiple * _COVERAGE_BINS).astype(int)
    seen = np.bincount(cell, minlength=multiple * _COVERAGE_BINS)[: multiple * _COVERAGE_BINS] > 0
    strength = (shorter.predicted - np.median(shorter.predicted)) ** 2
    repeats_seen = seen.reshape(multiple, -1).mean(axis=0)[cell % _COVERAGE_BINS]
    return float(repeats_seen @ strength / max(strength.sum(), 1e-30))


def contest(curve: Curve, shorter_s: float, multiple: int) -> Contest:
    """Both are judged on the same samples, with the same trend taken off."""
    longer_s = multiple * shorter_s
    view = curve.view(longer_s).detrended(longer_s)
    reaches_s = (2 * longer_s, np.inf)
    shorter = sharpen(view, best_fold(view, shorter_s, (2 * shorter_s, *reaches_s)))
    longer = sharpen(view, best_fold(view, longer_s, reaches_s))
    both = shorter.covered & longer.covered
    before, after = shorter.residual[both], longer.residual[both]
    tested = _tested(view, shorter, multiple)
    if len(before) < 8:
        return Contest(0.0, 0.0, 0.0)
    # Absolute residuals, so that a few glints of uneven height do not decide.
    change = np.abs(before) - np.abs(after)
    sigmas = change.mean() / (change.std() + 1e-12) * np.sqrt(independent_samples(change, change))
    return Contest(float(1 - (after @ after) / (before @ before + 1e-30)), float(sigmas), tested)


def choose_harmonic(curve: Curve, period_s: float, shortest_s: float) -> Harmonic:
    """Climb while a multiple is clearly better, else descend while a fraction is no worse."""
    contests: dict[tuple[float, int], Contest] = {}

    def result(shorter_s: float, multiple: int) -> Contest:
        key = (float(f"{shorter_s:.9g}"), multiple)
        if key not in contests:
            contests[key] = contest(curve, shorter_s, multiple)
        return contests[key]

    def multiples() -> dict[int, Contest]:
        return {k: result(period_s, k) for k in _MULTIPLES if FEWEST_CYCLES * k * period_s <= curve.span_s}

    while winners := [k for k, outcome in multiples().items() if outcome.longer_wins]:
        period_s *= max(winners, key=lambda k: result(period_s, k).gain)
    doubts: list[float] = []
    for divisor in _DIVISORS:
        while (fraction_s := period_s / divisor) >= shortest_s:
            outcome = result(fraction_s, divisor)
            if outcome.longer_wins:
                break
            if outcome.tested < _LEAST_TESTED:
                # The fraction would put features where nothing was observed.
                doubts = [fraction_s]
                break
            period_s, doubts = fraction_s, []
    longer = multiples()
    doubts += [k * period_s for k, outcome in longer.items() if outcome.undecided or outcome.longer_wins]
    if not longer:
        doubts.append(2 * period_s)
    if doubts:
        return Harmonic(period_s, doubts[0], True)
    # The half is the rival to beat wherever it explains much of the curve; else the double is.
    half_is_close = period_s / 2 >= shortest_s and result(period_s / 2, 2).gain < 0.75
    return Harmonic(period_s, period_s / 2 if half_is_close else 2 * period_s, False)
