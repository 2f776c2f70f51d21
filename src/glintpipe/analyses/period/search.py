"""Find a pass's apparent period, or say why none may be claimed."""

from dataclasses import dataclass

import numpy as np

from glintpipe.analyses.period.candidates import candidates
from glintpipe.analyses.period.curve import Curve, curve_of
from glintpipe.analyses.period.dispersion import best_fold, sharpen, significance
from glintpipe.analyses.period.harmonics import FEWEST_CYCLES, choose_harmonic
from glintpipe.analyses.period.result import Folded, Period, Periodogram
from glintpipe.analyses.period.timing import Timing, time_period
from glintpipe.analyses.series.merging import roughness, series_of
from glintpipe.data.passes import Pass
from glintpipe.data.photometry import MAG_PER_LOG
from glintpipe.errors import InsufficientData

FEWEST_SAMPLES = 30
_FEWEST_STEPS = 4  # in a period
_LEAST_SIGNIFICANCE = 4.6
_LEAST_SIGNAL_SHARE = 0.5
_DETAIL_WEIGHT = 0.8
_DRAWN_SAMPLES, _DRAWN_POWERS = 3000, 600


@dataclass(frozen=True)
class Evidence:
    period_s: float
    explained: float
    signal_share: float  # of the variance that is not white noise
    significance: float

    @property
    def suffices(self) -> bool:
        return self.significance >= _LEAST_SIGNIFICANCE and self.signal_share >= _LEAST_SIGNAL_SHARE


def weigh(curve: Curve, period_s: float) -> Evidence:
    """How well the curve repeats near a period, in its outline or in its fine detail."""
    view = curve.view(period_s).detrended(period_s)
    best = sharpen(view, best_fold(view, period_s, (2 * period_s, np.inf)))
    level, predicted, covered = best.level, best.predicted, best.covered
    variance = float(np.mean(level**2)) + 1e-30
    memory = float(np.mean(level[1:] * level[:-1])) / variance
    details = ((x[1:] - memory * x[:-1])[covered[1:] & covered[:-1]] for x in (level, predicted))
    sigmas = max(significance(level[covered], predicted[covered]), _DETAIL_WEIGHT * significance(*details))
    explained, white = 1 - best.dispersion, float(np.median(roughness(level))) ** 2 / variance
    return Evidence(best.period_s, explained, min(explained / max(1 - white, 0.15), 1.0), sigmas)


def _distinct(periods_s: list[float], span_s: float) -> list[float]:
    kept: list[float] = []
    for period_s in periods_s:
        if all(abs(span_s / period_s - span_s / other_s) > 0.1 for other_s in kept):
            kept.append(period_s)
    return kept


def _folded(timing: Timing) -> Folded:
    curve = timing.curve
    rows = np.unique(np.linspace(0, len(curve) - 1, _DRAWN_SAMPLES).astype(int))
    phase = (curve.time_s[rows] - curve.time_s[0]) / timing.period_s % 1
    columns = phase, -MAG_PER_LOG * curve.level[rows], curve.time_s[rows], -MAG_PER_LOG * timing.model
    return Folded(*(column.astype(np.float32) for column in columns))


def _thinned(gram: Periodogram) -> Periodogram:
    """The highest power in each of even steps of log period."""
    position = np.log(gram.period_s[0] / gram.period_s)
    starts = np.flatnonzero(np.diff(position // (position[-1] / _DRAWN_POWERS), prepend=-1))
    return Periodogram(gram.period_s[starts], np.maximum.reduceat(gram.power, starts))


def _curve(one: Pass) -> Curve:
    """The Earth's shadow is left out."""
    series = series_of(one, FEWEST_SAMPLES)
    if one.located is not None:
        lit = ~(one.located.sunlit[series.row] < 0.5)
        series = series.take(lit) if lit.sum() >= max(FEWEST_SAMPLES, len(lit) / 2) else series
    if np.ptp(series.level) < 1e-9:
        raise InsufficientData("the brightness is constant")
    return curve_of(series)


def _synodic_shift_s(one: Pass, period_s: float) -> float:
    """For a bisector near the spin's equator, where glints arise; nearer the pole the shift can be greater."""
    rates = np.zeros(0) if one.located is None else one.located.bisector_rate_rad_s
    known = rates[np.isfinite(rates)]
    return float(period_s**2 * known.mean() / (2 * np.pi)) if len(known) else np.nan


def find_period(one: Pass) -> Period:
    """Raises InsufficientData, with the reason, where no period may be claimed."""
    curve = _curve(one)
    shortest_s = _FEWEST_STEPS * min(curve.cadence_s, float(np.quantile(np.diff(curve.time_s), 0.25)))
    longest_s = curve.span_s / FEWEST_CYCLES
    trial_periods_s, gram = candidates(curve, shortest_s, longest_s)
    weighed = [weigh(curve, period_s) for period_s in _distinct(trial_periods_s, curve.span_s)]
    sufficient = [evidence for evidence in weighed if evidence.suffices]
    if not sufficient:
        raise InsufficientData(f"the curve does not repeat at any period from {shortest_s:.3g} to {longest_s:.3g} s")
    best = max(sufficient, key=lambda evidence: evidence.significance * evidence.explained)
    harmonic = choose_harmonic(curve, best.period_s, shortest_s)
    timing = time_period(curve, harmonic.period_s)
    final, folded = weigh(curve, timing.period_s), _folded(timing)
    seen = np.unique((folded.phase * len(folded.model_mag)).astype(int) % len(folded.model_mag))
    return Period(
        period_s=timing.period_s,
        sigma_s=timing.sigma_s,
        synodic_shift_s=_synodic_shift_s(one, timing.period_s),
        rival_s=timing.alias_s or harmonic.rival_s * timing.period_s / harmonic.period_s,
        ambiguous=harmonic.ambiguous or timing.alias_s is not None,
        cycles=curve.span_s / timing.period_s,
        explained=final.explained,
        significance=max(final.significance, best.significance),
        amplitude_mag=float(np.ptp(folded.model_mag[seen])),
        folded=folded,
        periodogram=_thinned(gram),
    )
