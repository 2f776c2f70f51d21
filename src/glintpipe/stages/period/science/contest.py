"""A period against one of its multiples: does the longer predict the curve better?"""

from dataclasses import dataclass

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.stages.period.science.curve import Curve
from glintpipe.stages.period.science.dispersion import Fold, best_fold, independent_samples, memory
from glintpipe.stages.period.science.fourier import mean_curve

_DECISIVE = ((3.0, 0.1), (5.0, 0.05))  # pairs of significance and gain
_HINT_SIGMAS = 2.0
_RED_MEMORY = 0.4
_FEWEST_SAMPLES = 16
_ROUT_RATIO, _ROUT_MARGIN = 0.7, 0.06
_WORST_RATIO = 1.2
_LEAST_TESTED = 0.65
_TOLERATED_LOSS = 0.08
_SHARP_SHARE, _IN_STEP = 0.5, 0.15
_COVERAGE_BINS = 12
_GAP_STEPS = 1.5  # a longer step has lost a sample


@dataclass(frozen=True)
class Contest:
    gain: float  # the share of the shorter period's residual variance that the longer removes
    sigmas: float
    shorter_dispersion: float
    longer_dispersion: float
    suspect: bool  # the sampling could fake the gain
    tested: float  # the share of the shorter period's features whose repeats were observed

    @property
    def longer_wins(self) -> bool:
        """By a significant gain or, since a few smooth cycles leave no test much power, by a wide margin."""
        rout = self.longer_dispersion < min(
            _ROUT_RATIO * self.shorter_dispersion, self.shorter_dispersion - _ROUT_MARGIN
        )
        if rout or self.suspect or self.longer_dispersion > _WORST_RATIO * self.shorter_dispersion:
            return rout
        return any(self.sigmas > sigmas and self.gain > gain for sigmas, gain in _DECISIVE)

    @property
    def shorter_is_idle(self) -> bool:
        """It predicts no better, and adds features where nothing was observed."""
        return self.tested < _LEAST_TESTED and self.longer_dispersion - self.shorter_dispersion < _TOLERATED_LOSS

    @property
    def undecided(self) -> bool:
        return not self.longer_wins and (self.sigmas > _HINT_SIGMAS or self.tested < _LEAST_TESTED)


def _tested(curve: Curve, shorter: Fold, multiple: int) -> float:
    """How far the features were seen in every repeat within the multiple or, which is as good, in successive cycles."""
    cell = ((curve.time_s - curve.time_s[0]) / shorter.period_s * _COVERAGE_BINS).astype(int)
    counts = np.bincount(cell % (multiple * _COVERAGE_BINS), minlength=multiple * _COVERAGE_BINS).reshape(multiple, -1)
    repeats_seen = np.minimum(3 * counts / counts.max(axis=0).clip(1), 1).mean(axis=0)[cell % _COVERAGE_BINS]
    successive = np.isin(cell + _COVERAGE_BINS, cell) | np.isin(cell - _COVERAGE_BINS, cell)
    # Peaks are the features: a camera that loses a faint object keeps them.
    strength = np.maximum(shorter.predicted, 0) ** 4
    return float(max(repeats_seen @ strength, successive @ strength) / max(strength.sum(), 1e-30))


def _sampling_could_fake(curve: Curve, shorter: Fold, multiple: int) -> bool:
    """A peak that rises within a step looks different as the samples fall on it, and that pattern may repeat.

    Some higher multiple nearly always matches the pattern; the double does only near a whole number of half steps.
    """
    steps = shorter.period_s / curve.cadence_s
    once_a_cycle = np.quantile(np.abs(np.diff(shorter.level)), max(1 - 0.5 / steps, 0))
    in_step = multiple > 2 or abs(4 * steps - round(4 * steps)) < _IN_STEP
    return in_step and bool(once_a_cycle > _SHARP_SHARE * np.ptp(shorter.predicted))


def _cycle_sigmas(cycle: Array, change: Array) -> float:
    """Student's test that the change is positive in cycle after cycle, as a normal deviate (Wallace's formula)."""
    totals = np.add.reduceat(change, np.flatnonzero(np.diff(cycle, prepend=-1)))
    freedom = len(totals) - 1
    if freedom < 2 or totals.mean() <= 0:
        return 0.0
    return float(np.sqrt((freedom - 0.5) * np.log1p(totals.mean() ** 2 / (totals.var() + 1e-30))))


def _improvement(curve: Curve, shorter_s: float, longer_s: float) -> tuple[float, float, Array]:
    """How significantly the longer period predicts better, its gain, and the shorter's residual.

    The shorter's mean curve comes off first. Bins blur a sharp peak, and a multiple at which the sampling happens to
    repeat would otherwise win by predicting that blur.
    """
    rest = Curve(curve.time_s, curve.level - mean_curve(curve, shorter_s)[1])
    shorter = best_fold(rest, shorter_s, (2 * shorter_s, 2 * longer_s, np.inf))
    longer = best_fold(rest, longer_s, (2 * longer_s, np.inf))
    both = shorter.covered & longer.covered
    before, after = shorter.residual[both], longer.residual[both]
    if len(before) < _FEWEST_SAMPLES:
        return 0.0, 0.0, shorter.residual
    # Absolute residuals, so that a few glints of uneven height do not decide.
    change = np.abs(before) - np.abs(after)
    sigmas = change.mean() / (change.std() + 1e-12) * np.sqrt(independent_samples(change, change))
    cycle = ((curve.time_s[both] - curve.time_s[0]) / longer_s).astype(int)
    return (
        max(float(sigmas), _cycle_sigmas(cycle, change)),
        float(1 - (after @ after) / (before @ before + 1e-30)),
        shorter.residual,
    )


def contest(curve: Curve, shorter_s: float, multiple: int) -> Contest:
    """Both are judged on the same samples with the same trend taken off, and again whitened if the noise is red."""
    longer_s = multiple * shorter_s
    view = curve.view(longer_s).detrended(longer_s)
    longer = best_fold(view, longer_s, (2 * longer_s, np.inf))
    shorter = best_fold(view, shorter_s, (2 * shorter_s, np.inf))
    sigmas, gain, residual = _improvement(view, shorter_s, longer_s)
    if (red := memory(residual)) > _RED_MEMORY:
        successive = np.diff(view.time_s) < _GAP_STEPS * view.cadence_s
        whitened = Curve(view.time_s[1:], view.level[1:] - red * view.level[:-1]).take(successive)
        sigmas, gain = max((sigmas, gain), _improvement(whitened, shorter_s, longer_s)[:2])
    suspect, tested = _sampling_could_fake(view, shorter, multiple), _tested(view, shorter, multiple)
    return Contest(gain, sigmas, shorter.dispersion, longer.dispersion, suspect, tested)
