"""Periods worth judging: Lomb-Scargle peaks for faint or sparse signals, and lags at which the curve repeats."""

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.series.merging import running_median
from glintpipe.stages.period.science.curve import MOST_SAMPLES, Curve
from glintpipe.stages.period.science.result import Periodogram

_OVERSAMPLING = 8
_MOST_FREQUENCIES = 60_000
_CELLS_A_CYCLE = 24  # to which times are rounded, at the highest frequency
_MOST_LAGS = 2**17
_PEAKS, _DIPS = 4, 5
_GOOD_DIP = 0.8
_SCALE_STEP = 16


def _best_maxima(values: Array, count: int, rank: Array | None = None) -> Array:
    """Fractional indices of the highest local maxima, from a parabola through each."""
    tops = np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])) + 1
    tops = tops[np.argsort(-(values if rank is None else rank)[tops], kind="stable")[:count]]
    before, top, after = values[tops - 1], values[tops], values[tops + 1]
    return tops + (before - after) / (2 * (before - 2 * top + after))


def sinusoid_shares(curve: Curve, step_hz: float, multiples: Array) -> Array:
    """Lomb and Scargle's power at these multiples of a frequency. Importing astropy's costs a sixth of a night."""
    size = 2 ** int(np.ceil(np.log2(_CELLS_A_CYCLE * multiples[-1])))
    cell = np.rint((curve.time_s - curve.time_s[0]) * step_hz * size).astype(np.int64) % size
    signal, window = (np.fft.rfft(np.bincount(cell, each, size)) for each in (curve.level, None))
    signal, window = signal[multiples], window[2 * multiples]
    turned, uneven = signal * np.exp(-0.5j * np.angle(window)), np.abs(window)
    fitted = 2 * turned.real**2 / (len(curve) + uneven) + 2 * turned.imag**2 / np.maximum(len(curve) - uneven, 1e-6)
    return np.clip(fitted / (curve.level @ curve.level), 0, 1)


def _lomb_scargle(curve: Curve, shortest_s: float, longest_s: float) -> tuple[list[float], Periodogram]:
    step_hz = max(1 / (_OVERSAMPLING * curve.span_s), 1 / (shortest_s * _MOST_FREQUENCIES))
    multiples = np.arange(max(int(1 / (longest_s * step_hz)), 1), int(1 / (shortest_s * step_hz)) + 3)
    frequency_hz, power = step_hz * multiples, sinusoid_shares(curve, step_hz, multiples)
    # A peak may be the highest, or only the highest above a red continuum.
    contrast = power / (running_median(power, 30 * _OVERSAMPLING) + 1e-12)
    tops = np.append(_best_maxima(power, _PEAKS), _best_maxima(power, _PEAKS, contrast))
    return (1 / (frequency_hz[0] + step_hz * tops)).tolist(), Periodogram(1 / frequency_hz, power)


def _repeating_lags(curve: Curve, longest_s: float) -> list[float]:
    """Dips in the mean squared difference against lag, relative to its mean over all shorter lags."""
    step_s = max(curve.cadence_s, curve.span_s / _MOST_LAGS)
    cell = np.rint((curve.time_s - curve.time_s[0]) / step_s).astype(int)
    size, lags = 2 ** int(np.ceil(np.log2(2 * cell[-1] + 2))), int(longest_s / step_s) + 2
    count, total, squares = (np.fft.rfft(np.bincount(cell, curve.level**k), size) for k in range(3))
    pairs = np.fft.irfft(np.abs(count) ** 2)[1:lags]
    difference = np.fft.irfft(2 * (squares * count.conj()).real - 2 * np.abs(total) ** 2)[1:lags]
    usual = np.cumsum(difference) / np.maximum(np.cumsum(pairs), 0.5) + 1e-12
    # A few imagined pairs of the usual difference keep a lag with hardly any from looking like a dip.
    imagined = 3 + 0.03 * len(curve)
    likeness = 1 - (difference / usual + imagined) / (pairs + imagined)
    # A steady curve repeats at every multiple alike, so the first good dips matter as much as the deepest.
    earliness = np.where(likeness > _GOOD_DIP * likeness.max(), -np.arange(len(likeness)), -np.inf)
    dips = np.append(_best_maxima(likeness, _DIPS), _best_maxima(likeness, 2, earliness))
    return (step_s * (1 + dips)).tolist()


def candidates(curve: Curve, shortest_s: float, longest_s: float) -> tuple[list[float], Periodogram]:
    """A long pass is searched in pieces of bounded size: a short stretch finely, then longer ones more coarsely."""
    periods_s: list[float] = []
    grams: list[Periodogram] = []
    covered_s, finest_s = 0.0, shortest_s
    while True:
        piece = curve.middle(MOST_SAMPLES)
        most_s = min(longest_s, piece.span_s / 2)
        if most_s > finest_s and np.ptp(piece.level) > 0:
            peaks_s, gram = _lomb_scargle(piece, finest_s, most_s)
            periods_s += peaks_s + _repeating_lags(piece, most_s)
            fresh = gram.period_s > covered_s
            grams.insert(0, Periodogram(gram.period_s[fresh], gram.power[fresh]))
            covered_s = most_s
        if len(piece) == len(curve):
            break
        curve = curve.binned(max(min(_SCALE_STEP, 1.5 * len(curve) / MOST_SAMPLES), 2) * curve.cadence_s)
        finest_s = 4 * curve.cadence_s
    joined = Periodogram(*(np.concatenate([[], *(getattr(g, name) for g in grams)]) for name in ("period_s", "power")))
    return [period_s for period_s in periods_s if shortest_s <= period_s <= longest_s], joined
