"""A flat face flashes only while the bisector is near its latitude, so its family rises and fades."""

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.inference.gaussian import log_mean_exp, log_normal, log_sum_exp, matern, whitener
from glintpipe.stages.flashes.science.profiles import Flashes

_TRIAL_PEAKS = 81
_DURATIONS = np.geomspace(0.4, 12, 12)  # of the rise and fade along the bisector's path, in widths of the flash
_USUAL_DURATION, _DURATION_SIGMA = 2.2, 0.7  # log-normal: a lobe is about round, but is mostly crossed aslant
_RISE, _RISE_SIGMA = 2.5, 1.2  # in the logarithm of the flux
# What any family's height does, the wall of a cylinder's too: it follows the phase angle, and flickers with wrinkles.
_SLOW_SIGMA, _SLOW_LENGTH_RAD = 0.8, np.radians(30)
_FLICKER_SIGMAS, _FLICKER_LENGTH_RAD = (0.08, 0.25), np.radians(2)
_PRIOR_ODDS = 0.2  # that a family peaks within or next to any one pass
_FACE_IF_CUT = 0.6
_FLOOR_SHARE = 0.3  # added to the height, so that a flash lost in the floor has a logarithm


def find_peak(flashes: Flashes, arc_rad: Array, range_km: Array) -> tuple[float, float, float]:
    """Where on the bisector's path the family peaks, the standard error, and the probability that it has a peak.

    A bump of any duration and place is weighed against slow change alone, by their marginal likelihoods.
    """
    dilution = np.nan_to_num(range_km / np.mean(range_km), nan=1.0) ** 2
    flux = flashes.height * dilution + _FLOOR_SHARE * np.median(flashes.floor * dilution)
    level = np.log(flux)
    sigma = np.minimum(flashes.height_sigma * dilution / flux, 1)
    width_rad = np.median(flashes.width_rad[flashes.on_ridge])
    margin_rad = 2 * width_rad
    peaks_rad = np.linspace(arc_rad[0] - margin_rad, arc_rad[-1] + margin_rad, _TRIAL_PEAKS)
    u = (arc_rad - peaks_rad[:, None]) / (width_rad * _DURATIONS[:, None, None])
    bumps = np.stack([np.exp(-(u**2) / 2), 1 / np.sqrt(1 + 4 * u**2)])  # (shapes, durations, peaks, blocks)
    log_prior = -((np.log(_DURATIONS / _USUAL_DURATION) / _DURATION_SIGMA) ** 2) / 2
    log_prior -= log_sum_exp(log_prior)

    smooth = 100 + _SLOW_SIGMA**2 * matern(arc_rad, _SLOW_LENGTH_RAD)
    with_bump, without = [], []
    for flicker in _FLICKER_SIGMAS:
        flickering = flicker**2 * (matern(arc_rad, _FLICKER_LENGTH_RAD) + np.eye(len(level)) / 2)
        whiten, log_determinant = whitener(smooth + flickering + np.diag(sigma**2))
        data = whiten @ (level - level.mean())
        shapes = bumps @ whiten.T
        without.append(-(data @ data + log_determinant) / 2)
        variance = 1 / (np.sum(shapes**2, axis=-1) + 1e-6)
        rise = shapes @ data * variance
        gain = log_normal(rise - _RISE, variance + _RISE_SIGMA**2) - log_normal(rise, variance)
        with_bump.append(without[-1] + log_sum_exp(gain + log_prior[:, None], axis=1))
    by_peak = log_mean_exp(np.array(with_bump), axis=(0, 1))
    log_odds = np.log(_PRIOR_ODDS) + log_mean_exp(by_peak) - log_mean_exp(np.array(without))
    posterior = np.exp(by_peak - log_sum_exp(by_peak))
    peak_rad = posterior @ peaks_rad
    variance = posterior @ (peaks_rad - peak_rad) ** 2 + (peaks_rad[1] - peaks_rad[0]) ** 2 / 12
    # A cone or a lifting shadow can brighten a flash as well as a face that peaks outside the pass.
    seen_whole = posterior @ ((peaks_rad > arc_rad[0]) & (peaks_rad < arc_rad[-1]))
    probability = (1 + np.tanh(log_odds / 2)) / 2 * (seen_whole + _FACE_IF_CUT * (1 - seen_whole))
    return float(peak_rad), float(np.sqrt(variance)), float(probability)
