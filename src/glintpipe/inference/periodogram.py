"""Periodograms of unevenly sampled data. Astropy has them too, but importing it costs a sixth of a night's job.

Power is the share of the sum of squares that sinusoids explain. The values must have a mean near zero.
"""

import numpy as np

from glintpipe.data.arrays import Array

_CELLS_PER_CYCLE = 24  # times are rounded to this grid at the highest frequency, which loses 0.6 % of the power
_FREQUENCIES_AT_ONCE = 400  # limits the memory used


def sinusoids(time: Array, frequencies: Array) -> Array:
    """Return the columns of a least-squares fit: the cosine and the sine of each frequency."""
    return np.exp(2j * np.pi * np.outer(time, frequencies)).view(float)


def fourier_power(time: Array, values: Array, frequencies: Array, harmonics: int = 1) -> Array:
    """Return the classical (Schuster) periodogram at any frequencies, summed over the first `harmonics` of each.

    It is a direct sum in single precision, so it suits a short list of frequencies.
    """
    power = np.zeros(len(frequencies))
    for first in range(0, len(frequencies), _FREQUENCIES_AT_ONCE):
        rows = slice(first, first + _FREQUENCIES_AT_ONCE)
        cycles = np.outer(frequencies[rows], time)
        angles = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
        fundamental = np.cos(angles) + 1j * np.sin(angles)
        wave = np.ones_like(fundamental)
        for _ in range(harmonics):
            wave *= fundamental
            power[rows] += np.abs(wave @ values.astype(np.complex64)) ** 2
    return 2 * power / max(len(values) * values @ values, 1e-30)


def lomb_scargle(time: Array, values: Array, frequency_step: float, multiples: Array) -> Array:
    """Return the Lomb-Scargle periodogram at increasing whole multiples of a frequency step, by FFT."""
    size = 2 ** int(np.ceil(np.log2(_CELLS_PER_CYCLE * multiples[-1])))
    cell = np.rint((time - time[0]) * frequency_step * size).astype(np.int64) % size
    signal = np.fft.rfft(np.bincount(cell, values, size).astype(np.float32))[multiples]
    window = np.fft.rfft(np.bincount(cell, None, size).astype(np.float32))[2 * multiples]
    # Lomb's shift of the time origin makes the sine and the cosine orthogonal.
    shifted = signal * np.exp(-0.5j * np.angle(window))
    cosine_squares = (len(time) + np.abs(window)) / 2
    sine_squares = np.maximum(len(time) - np.abs(window), 1e-6) / 2
    return np.clip(
        (shifted.real**2 / cosine_squares + shifted.imag**2 / sine_squares) / (values @ values + 1e-30), 0, 1
    )


def local_maxima(values: Array) -> Array:
    """Return the indices of the interior maxima. A flat top counts once, at its first sample."""
    return np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])) + 1


def highest_peaks(values: Array, count: int, rank: Array | None = None) -> Array:
    """Return the fractional indices of the `count` maxima that are highest in `rank`, or else in `values`.

    Each is the vertex of the parabola through three samples.
    """
    tops = local_maxima(values)
    tops = tops[np.argsort(-(values if rank is None else rank)[tops], kind="stable")[:count]]
    before = values[tops - 1]
    top = values[tops]
    after = values[tops + 1]
    return tops + (before - after) / (2 * (before - 2 * top + after))


def _lowest_since_higher(tops: list[float], dips: list[float]) -> list[float]:
    """Return, for each top, the lowest dip since the last higher top. `dips[i]` lies just before `tops[i]`."""
    stack: list[tuple[float, float]] = []
    lowest = []
    for top, dip in zip(tops, dips, strict=True):
        while stack and stack[-1][0] <= top:
            dip = min(dip, stack.pop()[1])
        stack.append((top, dip))
        lowest.append(dip)
    return lowest


def prominences(values: Array) -> tuple[Array, Array]:
    """Return the interior maxima, and how far each stands above its saddle.

    scipy.signal.peak_prominences does the same, but importing it costs more than a night's search for glints.
    """
    tops = local_maxima(values)
    dips = np.minimum.reduceat(values, np.append(0, tops)).tolist()
    heights = values[tops].tolist()
    left = _lowest_since_higher(heights, dips[:-1])
    right = _lowest_since_higher(heights[::-1], dips[:0:-1])[::-1]
    return tops, values[tops] - np.maximum(left, right)
