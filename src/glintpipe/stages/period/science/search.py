"""Find a pass's apparent period, or say why none may be claimed."""

import numpy as np

from glintpipe.data.passes import Pass
from glintpipe.data.photometry import MAG_PER_LOG
from glintpipe.errors import InsufficientData
from glintpipe.series.merging import Series, series_of
from glintpipe.stages.period.science.candidates import candidates
from glintpipe.stages.period.science.curve import Curve, curve_of
from glintpipe.stages.period.science.dispersion import FLAT_LEVEL
from glintpipe.stages.period.science.dropouts import with_dropouts
from glintpipe.stages.period.science.evidence import Evidence, weigh
from glintpipe.stages.period.science.harmonics import FEWEST_CYCLES, Harmonic, choose_harmonic
from glintpipe.stages.period.science.result import Folded, Period, Periodogram
from glintpipe.stages.period.science.timing import Timing, time_period

FEWEST_SAMPLES = 30
_FEWEST_STEPS, _SAFE_STEPS = 4, 8  # in a period
_NEARLY, _ROUGHLY, _FAR_LONGER = 0.9, 0.5, 12
_BEYOND_DOUBT = 12.0
_SEEN_PHASE = 0.02
_DRAWN_SAMPLES, _DRAWN_POWERS = 3000, 600
_SAME_PERIOD_CYCLES = 0.1  # periods that slip less over the pass fold alike
_EVEN_JITTER = 0.05  # of a step: less is too even to break the alias


def _distinct(periods_s: list[float], span_s: float) -> list[float]:
    kept: list[float] = []
    for period_s in periods_s:
        if all(abs(span_s / period_s - span_s / other_s) > _SAME_PERIOD_CYCLES for other_s in kept):
            kept.append(period_s)
    return kept


def _shortest_good(sufficient: list[Evidence]) -> Evidence:
    """The strongest may be any multiple of the period, even a large prime one: take the shortest nearly as good."""
    best = max(sufficient, key=lambda evidence: evidence.significance * evidence.explained)
    least_sigmas = min(best.significance / 2, _BEYOND_DOUBT)

    def is_good(evidence: Evidence) -> bool:
        # A far longer period is judged on binned samples, whose lower noise flatters it.
        share = _NEARLY if best.period_s < _FAR_LONGER * evidence.period_s else _ROUGHLY
        return evidence.explained >= share * best.explained and evidence.significance > least_sigmas

    return min(filter(is_good, sufficient), key=lambda evidence: evidence.period_s)


def _folded(timing: Timing) -> Folded:
    curve = timing.curve
    rows = np.unique(np.linspace(0, len(curve) - 1, _DRAWN_SAMPLES).astype(int))
    phase = timing.phase[rows]
    apart = (np.arange(len(timing.model))[:, None] / len(timing.model) - phase + 0.5) % 1 - 0.5
    model = np.where(np.abs(apart).min(axis=1) < _SEEN_PHASE, timing.model, np.nan)
    columns = phase, -MAG_PER_LOG * curve.level[rows], curve.time_s[rows], -MAG_PER_LOG * model
    return Folded(*(column.astype(np.float32) for column in columns))


def _thinned(gram: Periodogram) -> Periodogram:
    """The highest power in each of even steps of log period."""
    position = np.log(gram.period_s[0] / gram.period_s)
    starts = np.flatnonzero(np.diff(position // (position[-1] / _DRAWN_POWERS), prepend=-1))
    return Periodogram(gram.period_s[starts], np.maximum.reduceat(gram.power, starts))


def lit_series(one: Pass) -> Series:
    """The Earth's shadow is left out."""
    series = series_of(one, FEWEST_SAMPLES)
    if one.located is not None:
        lit = ~(one.located.sunlit[series.row] < 0.5)
        series = series.take(lit) if lit.sum() >= max(FEWEST_SAMPLES, len(lit) / 2) else series
    if np.ptp(series.level) < FLAT_LEVEL:
        raise InsufficientData("the brightness is constant")
    return series


def synodic_shift_s(one: Pass, period_s: float) -> float:
    """For a bisector near the spin's equator, where glints arise; nearer the pole the shift can be greater."""
    rates = np.zeros(0) if one.located is None else one.located.bisector_rate_rad_s
    known = rates[np.isfinite(rates)]
    return float(period_s**2 * known.mean() / (2 * np.pi)) if len(known) else np.nan


def _rival(curve: Curve, harmonic: Harmonic, timing: Timing) -> tuple[float, bool]:
    """The strongest competitor, and whether the data leave it open."""
    if timing.alias_s is not None:
        return timing.alias_s, True
    steps = np.diff(curve.time_s) / curve.cadence_s
    if timing.period_s < _SAFE_STEPS * curve.cadence_s and np.median(np.abs(steps - 1)) < _EVEN_JITTER:
        # Even sampling cannot tell a frequency from its mirror image in the Nyquist frequency.
        return 1 / (1 / curve.cadence_s - 1 / timing.period_s), True
    return harmonic.rival_s * timing.period_s / harmonic.period_s, harmonic.ambiguous


def _period_of(one: Pass, series: Series) -> Period:
    curve = curve_of(series)
    shortest_s = _FEWEST_STEPS * float(np.quantile(series.cadence_s, 0.25))
    longest_s = curve.span_s / FEWEST_CYCLES
    trial_periods_s, gram = candidates(curve, shortest_s, longest_s)
    weighed = [weigh(curve, period_s) for period_s in _distinct(trial_periods_s, curve.span_s)]
    sufficient = [evidence for evidence in weighed if evidence.suffices]
    if not sufficient:
        raise InsufficientData(f"the curve does not repeat at any period from {shortest_s:.3g} to {longest_s:.3g} s")
    best = _shortest_good(sufficient)
    # An error in the period would blur sharp peaks unequally among its multiples, so it is timed first.
    timing = time_period(curve, best.period_s)
    harmonic = choose_harmonic(curve, timing.period_s, shortest_s)
    if harmonic.period_s != timing.period_s:
        timing = time_period(curve, harmonic.period_s)
    final, folded = weigh(curve, timing.period_s), _folded(timing)
    rival_s, ambiguous = _rival(curve, harmonic, timing)
    return Period(
        period_s=timing.period_s,
        sigma_s=timing.sigma_s,
        synodic_shift_s=synodic_shift_s(one, timing.period_s),
        rival_s=rival_s,
        ambiguous=ambiguous,
        cycles=curve.span_s / timing.period_s,
        explained=final.explained,
        significance=max(final.significance, best.significance),
        amplitude_mag=float(np.nanmax(folded.model_mag) - np.nanmin(folded.model_mag)),
        folded=folded,
        periodogram=_thinned(gram),
    )


def find_period(one: Pass) -> Period:
    """Raises InsufficientData, with the reason, where no period may be claimed."""
    series = lit_series(one)
    try:
        return _period_of(one, series)
    except InsufficientData:
        if (filled := with_dropouts(series)) is None:
            raise
        return _period_of(one, filled)
