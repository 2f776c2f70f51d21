"""Fit many peaks at once, each as a Gaussian averaged over the exposure, on a curved floor.

By Eq. 17 of Hinks and Crassidis the lobe is a Gaussian in time whatever the miss angle. The fit is to levels, so the
foot counts as much as the top.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from glintpipe.data.arrays import FWHM_PER_SIGMA, Array, bin_means
from glintpipe.inference import robust
from glintpipe.series.merging import FAINT_NOISE, Series
from glintpipe.stages.glints.science.peaks import RawPeak

_WINDOW_WIDTHS = 5.5
_LEAST_WINDOW_STEPS = 6.5
_MOST_POINTS = 96
_BATCH = 500
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(5)
_PARAMETERS = 6  # log height, centre, log width, and the floor's three coefficients
# How far each parameter may move from its start.
_DOWN = np.array([-3, -3, -1.6, -np.inf, -np.inf, -np.inf])
_UP = np.array([8, 3, 1.2, np.inf, np.inf, np.inf])
_MISSHAPEN_RMS = 0.1  # of the level, beyond the noise; empirical
_OUTLIER_SIGMAS = 4.0


@dataclass(frozen=True)
class GaussianFit:
    centre_s: float
    centre_sigma_s: float
    width_s: float
    log_width_sigma: float
    top: float  # the fitted level at the centre
    rise: float  # of that above the fitted floor
    misshapen: bool  # a Gaussian fits badly


def _window(series: Series, peak: RawPeak, limits_s: tuple[float, float]) -> Array:
    """Return rows of time, level, exposure and precision. Time is in its approximate widths from the peak."""
    width_s = peak.full_width_s / FWHM_PER_SIGMA
    reach_s = max(_WINDOW_WIDTHS * width_s, _LEAST_WINDOW_STEPS * series.cadence_s[peak.index])
    bounds_s = max(peak.centre_s - reach_s, limits_s[0]), min(peak.centre_s + reach_s, limits_s[1])
    rows = np.arange(*np.searchsorted(series.time_s, bounds_s))
    rows = rows[~series.saturated[rows]]
    window = np.zeros((4, _MOST_POINTS))
    if not len(rows):
        return window
    starts = np.arange(0, len(rows), -(-len(rows) // _MOST_POINTS))
    time_s, level, exposure_s = (
        bin_means(column[rows], starts) for column in (series.time_s, series.level, series.exposure_s)
    )
    # Relative to the noise at the peak: on a floor near zero the level is far noisier.
    precision = np.minimum(series.noise[peak.index] * np.cosh(level) / FAINT_NOISE, 1)
    window[:, : len(starts)] = (time_s - peak.centre_s) / width_s, level, exposure_s / width_s, precision
    return window


def _model(parameters: Array, windows: Array, scale: Array) -> tuple[Array, Array]:
    """Return the residuals and their Jacobian, times the precision. The floor is in units of `scale`."""
    x, level, exposure, precision = windows
    log_height, centre, log_width = (parameters[:, k, None, None] for k in range(3))
    width = np.exp(log_width)
    u = (x[..., None] + exposure[..., None] * _NODES / 2 - centre) / width
    lobe = np.exp(log_height - u**2 / 2) * _NODE_WEIGHTS / 2
    powers = scale[:, None, None] * (x[..., None] / _WINDOW_WIDTHS) ** np.arange(3)
    of_lobe = np.stack([lobe.sum(-1), (lobe * u / width).sum(-1), (lobe * u**2).sum(-1)], axis=-1)
    flux = of_lobe[..., 0] + (powers * parameters[:, None, 3:]).sum(-1)
    level_per_flux = precision / np.hypot(1, flux)
    jacobian = np.concatenate([of_lobe, powers], axis=-1) * level_per_flux[..., None]
    return precision * (np.arcsinh(flux) - level), jacobian


def _solve(start: Array, windows: Array, scale: Array, noise: Array) -> tuple[Array, Array, Array, Array]:
    """Return the best parameters, and the residuals, Jacobian and weights there."""
    used = windows[3] > 0

    def noise_of(peaks: Array, residual: Array) -> Array:
        """Take the noise from the upper quartile, so that a star on the glint does not bend the fit."""
        ordered = np.sort(np.where(used[peaks], np.abs(residual), np.inf), axis=1)
        typical = np.nan_to_num(ordered[np.arange(len(peaks)), (0.75 * used[peaks].sum(1)).astype(int)], posinf=0)
        return _OUTLIER_SIGMAS / robust.KNEE * np.maximum(typical, noise[peaks])

    parameters, residual, jacobian = robust.minimise_each(
        lambda peaks, x: _model(x, windows[:, peaks], scale[peaks]), noise_of, start, (start + _DOWN, start + _UP)
    )
    weights = used * robust.weights_of(residual, noise_of(np.arange(len(used)), residual)[:, None])
    return parameters, residual, jacobian, weights


def _sigmas(residual: Array, jacobian: Array, weights: Array, noise: Array) -> tuple[Array, Array]:
    """Return the parameters' standard errors for AR(1) residuals, and the rms residual beyond the noise."""
    count = weights.sum(1)
    scaled = residual * np.sqrt(weights)
    squares = (scaled**2).sum(1) + 1e-30
    # The noise nearby counts as two more samples, which steadies a fit with few to spare.
    variance = (squares + 2 * noise**2) / (np.maximum(count - _PARAMETERS, 0) + 2)
    correlation = np.clip((scaled[:, 1:] * scaled[:, :-1]).sum(1) / squares + 4 / np.maximum(count, 1), 0, 0.8)
    spread = np.abs(np.diagonal(np.linalg.inv(robust.normal_of_each(jacobian, weights)), axis1=1, axis2=2))
    sigmas = np.sqrt(spread * (variance * (1 + correlation) / (1 - correlation))[:, None])
    return sigmas, np.sqrt(np.maximum(variance - 2 * noise**2, 0))


def _fit_batch(series: Series, peaks: list[RawPeak], limits_s: list[tuple[float, float]]) -> list[GaussianFit]:
    windows = np.stack([_window(series, *pair) for pair in zip(peaks, limits_s, strict=True)], axis=1)
    windows = windows[..., : max(int((windows[3] > 0).sum(1).max()), 2)]
    index = np.array([peak.index for peak in peaks])
    floor = np.array([peak.floor for peak in peaks])
    scale = np.hypot(1, floor)
    noise = series.noise[index]
    start = np.zeros((len(peaks), _PARAMETERS))
    start[:, 0] = np.log(series.flux[index] - floor)
    start[:, 3] = floor / scale
    parameters, residual, jacobian, weights = _solve(start, windows, scale, noise)
    sigmas, excess_rms = _sigmas(residual, jacobian, weights, noise)
    floor = scale * np.polynomial.polynomial.polyval(parameters[:, 1] / _WINDOW_WIDTHS, parameters[:, 3:].T, False)
    top = np.arcsinh(floor + np.exp(parameters[:, 0]))
    unit_s = np.array([peak.full_width_s for peak in peaks]) / FWHM_PER_SIGMA
    return [
        GaussianFit(
            centre_s=peak.centre_s + parameters[k, 1] * unit_s[k],
            centre_sigma_s=sigmas[k, 1] * unit_s[k],
            width_s=np.exp(parameters[k, 2]) * unit_s[k],
            log_width_sigma=sigmas[k, 2],
            top=top[k],
            rise=top[k] - np.arcsinh(floor[k]),
            misshapen=bool(excess_rms[k] > _MISSHAPEN_RMS),
        )
        for k, peak in enumerate(peaks)
    ]


def fit_profiles(series: Series, peaks: list[RawPeak]) -> list[GaussianFit]:
    """Peaks come in order of time. Each window stops short of the dip before the next peak."""
    dips_s = [-np.inf]
    for before, after in pairwise(peaks):
        dips_s.append(series.time_s[before.index + series.level[before.index : after.index + 1].argmin()])
    limits_s = list(zip(dips_s, [*dips_s[1:], np.inf], strict=True))
    return [
        profile
        for first in range(0, len(peaks), _BATCH)
        for profile in _fit_batch(series, peaks[first : first + _BATCH], limits_s[first : first + _BATCH])
    ]
