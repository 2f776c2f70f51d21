"""Find a pass's apparent period, or say why none may be claimed."""

import numpy as np

from glintpipe.data.passes import Pass
from glintpipe.data.photometry import MAG_PER_LOG
from glintpipe.errors import InsufficientData
from glintpipe.inference.ranking import distinct
from glintpipe.series.merging import Series, series_of
from glintpipe.stages.period.science.candidates import candidates
from glintpipe.stages.period.science.curve import FLAT_LEVEL, LightCurve, curve_of
from glintpipe.stages.period.science.detection import TrialPeriod, assess_period
from glintpipe.stages.period.science.dropouts import with_dropouts
from glintpipe.stages.period.science.harmonics import FEWEST_CYCLES, Harmonic, choose_harmonic
from glintpipe.stages.period.science.result import Folded, Period, Periodogram
from glintpipe.stages.period.science.timing import FourierFit, fit_period

FEWEST_STEPS = 4  # in a period: twice the Nyquist limit
_FEWEST_SAMPLES = 30  # empirical
_SAME_PERIOD_CYCLES = 0.1  # periods that slip less over the pass fold alike
_ALIASED_STEPS = 8  # a period of fewer even steps is flagged as a possible alias; empirical
_EVEN_JITTER = 0.05  # of a step: less is too even to break the alias; empirical
# When a shorter period is nearly as good as the strongest. These are empirical.
_NEARLY = 0.9  # of the variance that the strongest explains
_ROUGHLY = 0.5  # the same, if the strongest is far longer
_FAR_LONGER = 12
_SEEN_PHASE = 0.02  # the mean curve is given only this near to a sample
_DRAWN_SAMPLES = 3000
_DRAWN_POWERS = 600


def _shortest_good(detected: list[TrialPeriod]) -> TrialPeriod:
    """The strongest may be any multiple of the period, even a large prime one: take the shortest nearly as good."""
    best = max(detected, key=lambda trial: trial.significance * trial.explained)

    def is_good(trial: TrialPeriod) -> bool:
        # A far longer period is judged on binned samples, whose lower noise flatters it.
        share = _NEARLY if best.period_s < _FAR_LONGER * trial.period_s else _ROUGHLY
        return trial.explained >= share * best.explained

    return min(filter(is_good, detected), key=lambda trial: trial.period_s, default=best)


def _folded(fit: FourierFit) -> Folded:
    curve = fit.curve
    rows = np.unique(np.linspace(0, len(curve) - 1, _DRAWN_SAMPLES).astype(int))
    phase = fit.phase[rows]
    apart = (np.arange(len(fit.model))[:, None] / len(fit.model) - phase + 0.5) % 1 - 0.5
    model = np.where(np.abs(apart).min(axis=1) < _SEEN_PHASE, fit.model, np.nan)
    columns = phase, -MAG_PER_LOG * curve.level[rows], curve.time_s[rows], -MAG_PER_LOG * model
    return Folded(*(column.astype(np.float32) for column in columns))


def _thinned(periodogram: Periodogram) -> Periodogram:
    """Keep the highest power in each of even steps of log period."""
    position = np.log(periodogram.period_s[0] / periodogram.period_s)
    starts = np.flatnonzero(np.diff(position // (position[-1] / _DRAWN_POWERS), prepend=-1))
    return Periodogram(periodogram.period_s[starts], np.maximum.reduceat(periodogram.power, starts))


def lit_series(one: Pass) -> Series:
    """Leave out the samples in the Earth's shadow, unless they are most of the pass."""
    series = series_of(one, _FEWEST_SAMPLES)
    if one.located is not None:
        lit = ~(one.located.sunlit[series.row] < 0.5)
        series = series.take(lit) if lit.sum() >= max(_FEWEST_SAMPLES, len(lit) / 2) else series
    if np.ptp(series.level) < FLAT_LEVEL:
        raise InsufficientData("the brightness is constant")
    return series


def synodic_shift_s(one: Pass, period_s: float) -> float:
    """This holds for a bisector near the spin's equator, where glints arise. Nearer the pole it can be greater."""
    rates = np.zeros(0) if one.located is None else one.located.bisector_rate_rad_s
    known = rates[np.isfinite(rates)]
    return float(period_s**2 * known.mean() / (2 * np.pi)) if len(known) else np.nan


def _rival(curve: LightCurve, harmonic: Harmonic, fit: FourierFit) -> tuple[float, bool]:
    """Return the strongest competitor, and whether the data leave it open."""
    if fit.alias_s is not None:
        return fit.alias_s, True
    steps = np.diff(curve.time_s) / curve.cadence_s
    if fit.period_s < _ALIASED_STEPS * curve.cadence_s and np.median(np.abs(steps - 1)) < _EVEN_JITTER:
        # Even sampling cannot tell a frequency from its mirror image in the Nyquist frequency.
        return 1 / (1 / curve.cadence_s - 1 / fit.period_s), True
    return harmonic.rival_s * fit.period_s / harmonic.period_s, harmonic.ambiguous


def _period_of(one: Pass, series: Series) -> Period:
    curve = curve_of(series)
    shortest_s = FEWEST_STEPS * float(np.quantile(series.cadence_s, 0.25))
    longest_s = curve.span_s / FEWEST_CYCLES
    trial_periods_s, periodogram = candidates(curve, shortest_s, longest_s)
    span_s = curve.span_s
    trial_periods_s = distinct(trial_periods_s, lambda a, b: abs(span_s / a - span_s / b) <= _SAME_PERIOD_CYCLES)
    detected = [trial for period_s in trial_periods_s if (trial := assess_period(curve, period_s)).detected]
    if not detected:
        raise InsufficientData(f"the curve does not repeat at any period from {shortest_s:.3g} to {longest_s:.3g} s")
    best = _shortest_good(detected)
    # An error in the period would blur sharp peaks unequally among its multiples, so it is fitted first.
    fit = fit_period(curve, best.period_s)
    harmonic = choose_harmonic(curve, fit.period_s, shortest_s)
    if harmonic.period_s != fit.period_s:
        fit = fit_period(curve, harmonic.period_s)
    final = assess_period(curve, fit.period_s)
    folded = _folded(fit)
    rival_s, ambiguous = _rival(curve, harmonic, fit)
    return Period(
        period_s=fit.period_s,
        sigma_s=fit.sigma_s,
        synodic_shift_s=synodic_shift_s(one, fit.period_s),
        rival_s=rival_s,
        ambiguous=ambiguous,
        cycles=curve.span_s / fit.period_s,
        explained=final.explained,
        significance=max(final.significance, best.significance),
        amplitude_mag=float(np.nanmax(folded.model_mag) - np.nanmin(folded.model_mag)),
        folded=folded,
        periodogram=_thinned(periodogram),
    )


def find_period(one: Pass) -> Period:
    """Return the pass's period, or raise InsufficientData with the reason why none may be claimed."""
    series = lit_series(one)
    try:
        return _period_of(one, series)
    except InsufficientData:
        if (filled := with_dropouts(series)) is None:
            raise
        return _period_of(one, filled)
