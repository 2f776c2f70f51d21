"""Measure how much a pass's light varies beyond what the changing view explains."""

from dataclasses import dataclass

import numpy as np

from glintpipe.data.arrays import Array, bin_means
from glintpipe.data.passes import Pass
from glintpipe.data.photometry import MAG_PER_LOG
from glintpipe.series.merging import Series

_TERM_RAD = 0.25  # of the bisector's travel, for each term of the trend: diffuse light changes no faster
_USUAL_RATE_RAD_S = 0.01  # of the bisector, high in a low pass
_MOST_TRAVEL_RAD = 2.0  # of the bisector, from horizon to horizon
_BINS = 80
_CLIPPED_SHARE = 0.02  # of the residuals at each end, which may be stars or a brief flash
# A flare's three numbers would take two thirds of the scatter out of any smooth curve. So what a flare leaves is
# multiplied by this, beyond the scatter that haze and flat fields give to real steady tracks.
_FLARE_PENALTY = 3.0
_STEADY_SCATTER_MAG = 0.04
_FLARE_CONTRASTS = np.array([0.5, 4.0, 30.0])  # over the diffuse light
_FLARE_WIDTHS = np.geomspace(0.01, 0.25, 12)  # Gaussian sigmas, as shares of the pass


@dataclass(frozen=True)
class Variability:
    scatter_mag: float  # the root mean square about the view's trend, without the white noise
    noise_mag: float  # of one sample


def bisector_travel_rad(one: Pass, series: Series) -> Array:
    """How far the bisector has moved by each sample. Without directions this is an estimate on the high side."""
    rate = np.full(len(series), np.nan) if one.located is None else one.located.bisector_rate_rad_s[series.row]
    if one.located is None or one.located.sun is None:
        rate = np.minimum(rate, _USUAL_RATE_RAD_S)
    rate = np.nan_to_num(rate, nan=_USUAL_RATE_RAD_S).clip(1e-9)
    return np.cumsum(rate * np.diff(series.time_s, prepend=series.time_s[0]))


def _flare_shapes(place: Array, centres: Array, widths: Array, contrasts: Array) -> Array:
    return np.log1p(contrasts * np.exp(-(((place[:, None] - centres) / widths) ** 2) / 2))


def _best_flare(place: Array, level: Array, degree: int) -> Array:
    """Return the flare, or the fade, that best completes a polynomial. It is searched for in binned samples."""
    starts = np.unique(np.linspace(0, len(place), _BINS, endpoint=False).astype(int))
    places, levels = (bin_means(each, starts) for each in (place, level))
    grid = np.meshgrid(np.linspace(-0.1, 1.1, _BINS), _FLARE_WIDTHS, _FLARE_CONTRASTS)
    trials = np.reshape(grid, (3, -1))
    smooth = np.linalg.qr(np.vander(places, degree + 1))[0]
    shapes = _flare_shapes(places, *trials)
    shapes -= smooth @ (smooth.T @ shapes)
    gains = (levels @ shapes) ** 2 / (np.sum(shapes**2, axis=0) + 1e-6)
    return _flare_shapes(place, *trials[:, [gains.argmax()]])


def _scatter(level: Array, design: Array) -> float:
    """White noise does not add to the covariance of neighbouring residuals, so that measures the rest."""
    residual = level - design @ np.linalg.lstsq(design, level)[0]
    residual = residual.clip(*np.quantile(residual, [_CLIPPED_SHARE, 1 - _CLIPPED_SHARE]))
    return MAG_PER_LOG * float(np.sqrt(max(np.cov(residual[1:], residual[:-1])[0, 1], 0)))


def variability(one: Pass, series: Series) -> Variability:
    """The view may give a polynomial in the bisector's travel, and one flare or fade on top of a simpler one."""
    travel_rad = bisector_travel_rad(one, series)
    place = travel_rad / travel_rad[-1]
    degree = max(int(min(travel_rad[-1], _MOST_TRAVEL_RAD) / _TERM_RAD), 2)
    trend = np.polynomial.legendre.legvander(2 * place - 1, degree)
    with_flare = np.column_stack([trend[:, :-1], _best_flare(place, series.level, degree - 1)])
    left_mag = _scatter(series.level, with_flare)
    penalised_mag = left_mag + (_FLARE_PENALTY - 1) * max(left_mag - _STEADY_SCATTER_MAG, 0)
    scatter_mag = min(_scatter(series.level, trend), penalised_mag)
    return Variability(scatter_mag, MAG_PER_LOG * float(np.median(series.noise)))
