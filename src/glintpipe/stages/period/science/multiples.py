"""Test whether a multiple of a period predicts the curve better than the period itself."""

from dataclasses import dataclass

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.inference.correlation import effective_sample_size, lag_one_correlation
from glintpipe.stages.period.science.curve import LightCurve
from glintpipe.stages.period.science.dispersion import PhaseFold, best_fold
from glintpipe.stages.period.science.fourier import mean_curve, strongest_lines

# These thresholds are empirical, from simulated and real passes.
_DECISIVE = ((3.0, 0.1), (5.0, 0.05))  # either pair of z-score and gain decides for the multiple
_DOUBTFUL_Z_SCORE = 2.0
_WIDE_MARGIN = 0.06  # a multiple whose dispersion is so much lower wins without a test
_WORST_RATIO = 1.2  # a multiple whose dispersion is so many times higher never wins, or a real Centaur's triple would
_RED_CORRELATION = 0.4  # above this lag-one correlation, the test is repeated on the whitened curve
_FEWEST_SAMPLES = 16
_LEAST_COVERAGE = 0.65
_COVERAGE_BINS = 12
_TOLERATED_LOSS = 0.08  # in dispersion
_SHARP_SHARE = 0.5  # of the amplitude, in one step
_IN_STEP = 0.15  # in quarters of a step. Without this limit, a real Centaur's double is taken for an alias.
_SAME_LINE_CYCLES = 0.3  # lines that slip less over the pass are not told apart
_LINE_SHARE = 0.25  # of the residual variance: a weaker line is one of many
_CONSECUTIVE_STEPS = 1.5  # a longer step has lost a sample


@dataclass(frozen=True)
class MultipleTest:
    gain: float  # the share of the shorter period's residual variance that the longer removes
    z_score: float
    shorter_dispersion: float
    longer_dispersion: float
    may_be_alias: bool  # the sampling could fake the gain
    coverage: float  # the share of the shorter period's features whose repeats were observed

    @property
    def longer_wins(self) -> bool:
        """The multiple wins by a significant gain or, as a few cycles give a test little power, by a wide margin."""
        if self.longer_dispersion < self.shorter_dispersion - _WIDE_MARGIN:
            return True
        if self.may_be_alias or self.longer_dispersion > _WORST_RATIO * self.shorter_dispersion:
            return False
        return any(self.z_score > z_score and self.gain > gain for z_score, gain in _DECISIVE)

    @property
    def shorter_is_unsupported(self) -> bool:
        """The shorter period predicts no better, and adds features where nothing was observed."""
        return self.coverage < _LEAST_COVERAGE and self.longer_dispersion - self.shorter_dispersion < _TOLERATED_LOSS

    @property
    def undecided(self) -> bool:
        return not self.longer_wins and (self.z_score > _DOUBTFUL_Z_SCORE or self.coverage < _LEAST_COVERAGE)


def _coverage(curve: LightCurve, shorter: PhaseFold, multiple: int) -> float:
    """Return how fully the peaks were observed in every repeat within the multiple, or else in successive cycles."""
    cell = ((curve.time_s - curve.time_s[0]) / shorter.period_s * _COVERAGE_BINS).astype(int)
    counts = np.bincount(cell % (multiple * _COVERAGE_BINS), minlength=multiple * _COVERAGE_BINS).reshape(multiple, -1)
    repeats_seen = np.minimum(3 * counts / counts.max(axis=0).clip(1), 1).mean(axis=0)[cell % _COVERAGE_BINS]
    successive = np.isin(cell + _COVERAGE_BINS, cell) | np.isin(cell - _COVERAGE_BINS, cell)
    # Peaks are the features: a camera that loses a faint object keeps them.
    strength = np.maximum(shorter.predicted, 0) ** 4
    return float(max(repeats_seen @ strength, successive @ strength) / max(strength.sum(), 1e-30))


def _sampling_could_fake(curve: LightCurve, shorter: PhaseFold, multiple: int) -> bool:
    """A peak that rises within a step looks different as the samples fall on it, and that pattern may repeat.

    Some higher multiple nearly always matches the pattern; the double does only near a whole number of half steps.
    """
    steps = shorter.period_s / curve.cadence_s
    once_a_cycle = np.quantile(np.abs(np.diff(shorter.level)), max(1 - 0.5 / steps, 0))
    in_step = multiple > 2 or abs(4 * steps - round(4 * steps)) < _IN_STEP
    return in_step and bool(once_a_cycle > _SHARP_SHARE * np.ptp(shorter.predicted))


def _z_score_by_cycle(cycle: Array, change: Array) -> float:
    """Apply Student's t test to the change in each cycle, and convert it to a z-score by Wallace's formula."""
    totals = np.add.reduceat(change, np.flatnonzero(np.diff(cycle, prepend=-1)))
    freedom = len(totals) - 1
    if freedom < 2 or totals.mean() <= 0:
        return 0.0
    return float(np.sqrt((freedom - 0.5) * np.log1p(totals.mean() ** 2 / (totals.var() + 1e-30))))


def _improvement(curve: LightCurve, shorter_s: float, longer_s: float) -> tuple[float, float, Array]:
    """Return the z-score and the gain of the longer period's better prediction, and the shorter's residual.

    The shorter's mean curve comes off first. Bins blur a sharp peak, and a multiple at which the sampling happens to
    repeat would otherwise win by predicting that blur.
    """
    rest = LightCurve(curve.time_s, curve.level - mean_curve(curve, shorter_s).level)
    shorter = best_fold(rest, shorter_s, 2 * longer_s)
    longer = best_fold(rest, longer_s)
    both = shorter.covered & longer.covered
    before = shorter.residual[both]
    after = longer.residual[both]
    if len(before) < _FEWEST_SAMPLES:
        return 0.0, 0.0, shorter.residual
    # Absolute residuals, so that a few glints of uneven height do not decide.
    change = np.abs(before) - np.abs(after)
    z_score = change.mean() / (change.std() + 1e-12) * np.sqrt(effective_sample_size(change, change))
    cycle = ((curve.time_s[both] - curve.time_s[0]) / longer_s).astype(int)
    gain = 1 - (after @ after) / (before @ before + 1e-30)
    return max(float(z_score), _z_score_by_cycle(cycle, change)), float(gain), shorter.residual


def _foreign_line(curve: LightCurve, shorter_s: float, multiple: int) -> Array | None:
    """Return a sinusoid that is not the object's, such as a mount's wobble. Some multiple would nearly predict it."""
    rest = LightCurve(curve.time_s, curve.level - mean_curve(curve, shorter_s).level)
    (line_hz,), line = strongest_lines(rest, 1)
    harmonic = line_hz * multiple * shorter_s
    # A higher multiple has a harmonic near any line, so only its first counts.
    nearest = round(harmonic) if multiple == 2 else 1
    is_own = abs(harmonic - nearest) * curve.span_s / (multiple * shorter_s) < _SAME_LINE_CYCLES
    return None if is_own or np.var(line) < _LINE_SHARE * np.var(rest.level) else line


def _compare(excerpt: LightCurve, shorter_s: float, multiple: int) -> MultipleTest:
    longer_s = multiple * shorter_s
    longer = best_fold(excerpt, longer_s)
    shorter = best_fold(excerpt, shorter_s)
    z_score, gain, residual = _improvement(excerpt, shorter_s, longer_s)
    if (correlation := lag_one_correlation(residual)) > _RED_CORRELATION:
        successive = np.diff(excerpt.time_s) < _CONSECUTIVE_STEPS * excerpt.cadence_s
        whitened = LightCurve(excerpt.time_s[1:], excerpt.level[1:] - correlation * excerpt.level[:-1]).take(successive)
        z_score, gain = max((z_score, gain), _improvement(whitened, shorter_s, longer_s)[:2])
    may_be_alias = _sampling_could_fake(excerpt, shorter, multiple)
    coverage = _coverage(excerpt, shorter, multiple)
    return MultipleTest(gain, z_score, shorter.dispersion, longer.dispersion, may_be_alias, coverage)


def compare_with_multiple(curve: LightCurve, shorter_s: float, multiple: int) -> MultipleTest:
    """Both are judged on the same samples with the same trend taken off, and again whitened if the noise is red."""
    excerpt = curve.excerpt(multiple * shorter_s).detrended(multiple * shorter_s)
    test = _compare(excerpt, shorter_s, multiple)
    if test.longer_wins and (line := _foreign_line(excerpt, shorter_s, multiple)) is not None:
        return _compare(LightCurve(excerpt.time_s, excerpt.level - line), shorter_s, multiple)
    return test
