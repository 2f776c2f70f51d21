"""How much correlated samples say, compared with as many independent ones."""

import numpy as np

from glintpipe.data.arrays import Array

# The lag-one correlation of white noise has a standard error of 1 / sqrt(n). It exceeds 2.5 of them 0.6 % of the time.
_WHITE_NOISE_SIGMAS = 2.5


def autocorrelation(values: Array) -> Array:
    """The correlation at each lag from 0. The mean is not subtracted, and a series of zeros gives zeros."""
    padded_length = 2 ** int(np.ceil(np.log2(2 * len(values))))
    products = np.fft.irfft(np.abs(np.fft.rfft(values, padded_length)) ** 2)[: len(values)]
    return products / products[0] if products[0] > 0 else np.zeros(len(values))


def lag_one_correlation(values: Array) -> float:
    """The correlation of each sample with the one before. The mean is not subtracted."""
    power = float(values @ values)
    return float(values[1:] @ values[:-1]) / power if power else 0.0


def variance_inflation(residuals: Array) -> float:
    """How many neighbouring residuals count as one: the integrated autocorrelation time, in samples.

    It is 1 unless the lag-one correlation is significant. The autocorrelation is summed up to its first zero, or a
    quarter of the series, since white noise on top of a slow error hides that error's length from the first lag.
    """
    if lag_one_correlation(residuals) < _WHITE_NOISE_SIGMAS / np.sqrt(len(residuals)):
        return 1.0
    correlations = autocorrelation(residuals)[1 : len(residuals) // 4 + 2]
    first_zero = np.argmax(np.append(correlations, -1) <= 0)
    return float(1 + 2 * correlations[:first_zero].sum())


def effective_sample_size(a: Array, b: Array) -> float:
    """The number of independent samples in the correlation of two series, by Bartlett's formula.

    The product of their autocorrelations is summed up to the first zero of either. A constant series gives 0.
    """
    first = autocorrelation(a - a.mean())
    second = autocorrelation(b - b.mean())
    if not (first[0] and second[0]):
        return 0.0
    central_lobe = slice(1, int(np.argmax((first <= 0) | (second <= 0))))
    return float(len(a) / (1 + 2 * first[central_lobe] @ second[central_lobe]))
