"""Propose trial periods: Lomb-Scargle peaks suit faint or sparse signals, and repeating lags suit sharp peaks."""

import numpy as np

from glintpipe.inference.periodogram import highest_peaks, lomb_scargle
from glintpipe.series.merging import running_median
from glintpipe.stages.period.science.curve import MOST_SAMPLES, LightCurve
from glintpipe.stages.period.science.result import Periodogram

_OVERSAMPLING = 8
_MOST_FREQUENCIES = 60_000
_MOST_LAGS = 2**17
_PEAKS = 4
_DIPS = 5
_GOOD_DIP = 0.8  # of the deepest; empirical
_MOST_BINNING = 16  # from one resolution of a long pass to the next


def _spectral_peaks(curve: LightCurve, shortest_s: float, longest_s: float) -> tuple[list[float], Periodogram]:
    step_hz = max(1 / (_OVERSAMPLING * curve.span_s), 1 / (shortest_s * _MOST_FREQUENCIES))
    multiples = np.arange(max(int(1 / (longest_s * step_hz)), 1), int(1 / (shortest_s * step_hz)) + 3)
    frequency_hz = step_hz * multiples
    power = lomb_scargle(curve.time_s, curve.level, step_hz, multiples)
    # A peak may be the highest, or only the highest above a red continuum.
    contrast = power / (running_median(power, 30 * _OVERSAMPLING) + 1e-12)
    tops = np.append(highest_peaks(power, _PEAKS), highest_peaks(power, _PEAKS, contrast))
    return (1 / (frequency_hz[0] + step_hz * tops)).tolist(), Periodogram(1 / frequency_hz, power)


def _repeating_lags(curve: LightCurve, longest_s: float) -> list[float]:
    """Return the dips in the structure function, taken relative to its mean over all shorter lags."""
    step_s = max(curve.cadence_s, curve.span_s / _MOST_LAGS)
    cell = np.rint((curve.time_s - curve.time_s[0]) / step_s).astype(int)
    size = 2 ** int(np.ceil(np.log2(2 * cell[-1] + 2)))
    lags = int(longest_s / step_s) + 2
    count, total, squares = (np.fft.rfft(np.bincount(cell, curve.level**k), size) for k in range(3))
    pairs = np.fft.irfft(np.abs(count) ** 2)[1:lags]
    difference = np.fft.irfft(2 * (squares * count.conj()).real - 2 * np.abs(total) ** 2)[1:lags]
    usual = np.cumsum(difference) / np.maximum(np.cumsum(pairs), 0.5) + 1e-12
    # A prior, worth a few pairs of the usual difference, keeps a lag with few pairs from looking like a dip.
    prior_pairs = 3 + 0.03 * len(curve)
    similarity = 1 - (difference / usual + prior_pairs) / (pairs + prior_pairs)
    # A steady curve repeats at every multiple alike, so the first good dips matter as much as the deepest.
    earliness = np.where(similarity > _GOOD_DIP * similarity.max(), -np.arange(len(similarity)), -np.inf)
    dips = np.append(highest_peaks(similarity, _DIPS), highest_peaks(similarity, 2, earliness))
    return (step_s * (1 + dips)).tolist()


def candidates(curve: LightCurve, shortest_s: float, longest_s: float) -> tuple[list[float], Periodogram]:
    """A long pass is searched in pieces of bounded size: a short stretch finely, then longer ones more coarsely."""
    periods_s: list[float] = []
    periodogram = Periodogram(np.zeros(0), np.zeros(0))
    covered_s = 0.0
    finest_s = shortest_s
    while True:
        piece = curve.middle(MOST_SAMPLES)
        most_s = min(longest_s, piece.span_s / 2)
        if most_s > finest_s and np.ptp(piece.level) > 0:
            peaks_s, own = _spectral_peaks(piece, finest_s, most_s)
            periods_s += peaks_s + _repeating_lags(piece, most_s)
            new = own.period_s > covered_s
            periodogram = Periodogram(
                np.append(own.period_s[new], periodogram.period_s), np.append(own.power[new], periodogram.power)
            )
            covered_s = most_s
        if len(piece) == len(curve):
            break
        curve = curve.binned(max(min(_MOST_BINNING, 1.5 * len(curve) / MOST_SAMPLES), 2) * curve.cadence_s)
        finest_s = 4 * curve.cadence_s
    return [period_s for period_s in periods_s if shortest_s <= period_s <= longest_s], periodogram
