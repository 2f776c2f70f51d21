"""Find a pass's apparent period, or say why none may be claimed."""

from dataclasses import dataclass, replace

import numpy as np

from glintpipe.data.arrays import even_indices
from glintpipe.data.passes import Pass
from glintpipe.data.photometry import MAG_PER_LOG
from glintpipe.errors import InsufficientData
from glintpipe.inference.ranking import distinct
from glintpipe.series.merging import FAINT_NOISE, Series, series_of
from glintpipe.stages.period.science.aliases import is_even, period_in_range, simpler_period
from glintpipe.stages.period.science.candidates import candidates
from glintpipe.stages.period.science.curve import FLAT_LEVEL, LightCurve, curve_of
from glintpipe.stages.period.science.detection import TrialPeriod, assess_period
from glintpipe.stages.period.science.dropouts import with_dropouts
from glintpipe.stages.period.science.harmonics import choose_harmonic
from glintpipe.stages.period.science.result import Folded, Period, Periodogram
from glintpipe.stages.period.science.timing import FEWEST_CYCLES, FourierFit, fit_period
from glintpipe.stages.period.settings import PeriodSettings

FEWEST_STEPS = 4  # in a period: twice the Nyquist limit
_FEWEST_SAMPLES = 30  # empirical
_SAME_PERIOD_CYCLES = 0.1  # periods that slip less over the pass fold alike
_ALIASED_STEPS = 8  # a period of fewer even steps is flagged as a possible alias; empirical
_MOST_REPEATS = 8  # of a symmetric body's curve in one turn
# When a shorter period is nearly as good as the strongest. These are empirical.
_NEARLY = 0.9  # of the variance that the strongest explains
_ROUGHLY = 0.5  # the same, if the strongest is far longer
_FAR_LONGER = 12
_SEEN_PHASE = 0.02  # the mean curve is given only this near to a sample
_FAINTEST_MINIMUM = FAINT_NOISE / 3  # the error of a mean of ten samples
_DRAWN_SAMPLES = 3000
_DRAWN_POWERS = 600


@dataclass(frozen=True)
class _Found:
    fit: FourierFit
    rival_s: float
    ambiguous: bool
    significance: float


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
    rows = even_indices(len(curve), _DRAWN_SAMPLES)
    phase = fit.phase[rows]
    apart = (np.arange(len(fit.model))[:, None] / len(fit.model) - phase + 0.5) % 1 - 0.5
    model = np.where(np.abs(apart).min(axis=1) < _SEEN_PHASE, fit.model, np.nan)
    columns = phase, -MAG_PER_LOG * curve.level[rows], curve.time_s[rows], -MAG_PER_LOG * model
    return Folded(*(column.astype(np.float32) for column in columns))


def _amplitude_mag(folded: Folded, series: Series) -> float:
    """The fold is in asinh magnitudes, which would understate the depth of minima near the noise."""
    flux = np.maximum(np.sinh(series.level.mean() - folded.model_mag / MAG_PER_LOG), _FAINTEST_MINIMUM)
    return float(MAG_PER_LOG * np.log(np.nanmax(flux) / np.nanmin(flux)))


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


def _with_aliases(curve: LightCurve, found: _Found) -> _Found:
    """An alias that the data leave open is a closer rival than any multiple."""
    fit = found.fit
    if fit.alias_s is not None:
        return replace(found, rival_s=fit.alias_s, ambiguous=True)
    if 2 < fit.period_s / curve.cadence_s < _ALIASED_STEPS and is_even(curve):
        # Even sampling cannot tell a frequency from its mirror image in the Nyquist frequency.
        return replace(found, rival_s=1 / (1 / curve.cadence_s - 1 / fit.period_s), ambiguous=True)
    return found


def _folding_search(curve: LightCurve, trials_s: list[float], shortest_s: float) -> _Found | None:
    span_s = curve.span_s
    trials_s = distinct(trials_s, lambda a, b: abs(span_s / a - span_s / b) <= _SAME_PERIOD_CYCLES)
    if not (detected := [trial for period_s in trials_s if (trial := assess_period(curve, period_s)).detected]):
        return None
    best = _shortest_good(detected)
    # An error in the period would blur sharp peaks unequally among its multiples, so it is fitted first.
    fit = fit_period(curve, best.period_s)
    harmonic = choose_harmonic(curve, fit.period_s, shortest_s)
    if harmonic.period_s != fit.period_s:
        fit = fit_period(curve, harmonic.period_s)
    return _Found(fit, harmonic.rival_s * fit.period_s / harmonic.period_s, harmonic.ambiguous, best.significance)


def _confirmed(curve: LightCurve, period_s: float | None) -> _Found | None:
    if period_s is None or not (trial := assess_period(curve, period_s)).detected:
        return None
    return _Found(fit_period(curve, period_s), 2 * period_s, False, trial.significance)


def _repeats_in_turn(period_s: float, range_s: tuple[float, float]) -> list[int]:
    """Return how many times the curve may repeat in a turn whose time lies within the range."""
    return [k for k in range(1, _MOST_REPEATS + 1) if range_s[0] <= k * period_s <= range_s[1]]


def _as_whole_turn(found: _Found, range_s: tuple[float, float]) -> _Found:
    """Return the shortest multiple within the range. It is ambiguous only if a rival lies within the range too."""
    period_s = found.fit.period_s
    if not (repeats := _repeats_in_turn(period_s, range_s)):
        raise InsufficientData(f"the curve repeats after {period_s:.4g} s, which does not suit `period.range_s`")
    if repeats[0] > 1:
        found = replace(found, fit=found.fit.repeated(repeats[0]), rival_s=period_s, ambiguous=False)
    if found.ambiguous and range_s[0] <= found.rival_s <= range_s[1]:
        return found
    if len(repeats) > 1:
        return replace(found, rival_s=period_s * repeats[1], ambiguous=True)
    return replace(found, ambiguous=False)


def _period_of(one: Pass, series: Series, range_s: tuple[float, float] | None) -> Period:
    curve = curve_of(series)
    step_s = float(np.quantile(series.cadence_s, 0.25))
    longest_s = curve.span_s / FEWEST_CYCLES
    trials_s, periodogram = candidates(curve, FEWEST_STEPS * step_s, longest_s)
    found = _folding_search(curve, trials_s, FEWEST_STEPS * step_s)
    short_s = (2 * step_s, min(_ALIASED_STEPS * step_s, longest_s))
    found = _confirmed(curve, simpler_period(curve, found.fit.period_s if found else None, short_s)) or found
    if range_s and not (found and _repeats_in_turn(found.fit.period_s, range_s)):
        found = _confirmed(curve, period_in_range(curve, (range_s[0], min(range_s[1], longest_s)))) or found
    if found is None:
        low_s = min(2 * step_s, range_s[0] if range_s else np.inf)
        raise InsufficientData(f"the curve does not repeat at any period from {low_s:.3g} to {longest_s:.3g} s")
    found = _with_aliases(curve, found)
    final = assess_period(curve, found.fit.period_s)
    found = _as_whole_turn(found, range_s) if range_s else found
    fit = found.fit
    folded = _folded(fit)
    return Period(
        period_s=fit.period_s,
        sigma_s=fit.sigma_s,
        synodic_shift_s=synodic_shift_s(one, fit.period_s),
        rival_s=found.rival_s,
        ambiguous=found.ambiguous,
        cycles=curve.span_s / fit.period_s,
        explained=final.explained,
        significance=max(final.significance, found.significance),
        amplitude_mag=_amplitude_mag(folded, series),
        folded=folded,
        periodogram=_thinned(periodogram),
    )


def find_period(one: Pass, range_s: tuple[float, float] | None = None) -> Period:
    """Return the pass's period, or raise InsufficientData with the reason why none may be claimed.

    With `range_s`, the period is that of a whole turn, which is known to lie between these two.
    """
    range_s = PeriodSettings(range_s).range_s
    series = lit_series(one)
    try:
        return _period_of(one, series, range_s)
    except InsufficientData:
        if (filled := with_dropouts(series)) is None:
            raise
        return replace(_period_of(one, filled, range_s), gaps_filled=True)
