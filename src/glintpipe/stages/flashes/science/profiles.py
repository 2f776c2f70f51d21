"""Measure a family's flash in every block of turns, as a Moffat profile on a sloping floor."""

from dataclasses import dataclass

import numpy as np

from glintpipe.data.arrays import FWHM_PER_SIGMA, Array, bin_means, wrapped
from glintpipe.inference import robust
from glintpipe.stages.flashes.science.fold import BIN_RAD, BINS, Fold
from glintpipe.stages.flashes.science.ridges import Ridge

_MOST_POINTS = 48
_WINDOW_WIDTHS, _WINDOW_STEPS = 4.0, 4.5  # to each side
_BLOCKS_BEYOND = 4  # past a ridge's ends the flash is measured too, to show how far it fades
_PROFILE_ERROR = 0.03  # in level: no real flash follows the profile better
# The unknowns, in this order. Lengths are in units of the ridge's first width.
_HEIGHT, _CENTRE, _WIDTH, _WINGS, _FLOOR, _SLOPE = range(6)
_FIRST_SIGMAS = np.array([3.0, 1.0, 0.7, 0.3, 0.7, 0.15])
_SHARED_SIGMAS = np.array([3.0, 1.0, 0.2, 0.05, 0.3, 0.05])  # about the neighbouring blocks' values
_LOWEST, _HIGHEST = np.array([[-12, -3, -1.5, 0.02, -np.inf, -2], [12, 3, 1.7, 1, np.inf, 2]])


@dataclass(frozen=True)
class Flashes:
    """One entry for each block with samples at the ridge, whether or not the flash shows there."""

    time_s: Array
    phase_rad: Array
    phase_sigma_rad: Array
    width_rad: Array
    height: Array  # in flux, above the floor
    height_sigma: Array
    floor: Array
    on_ridge: Array


def _first_width_rad(fold: Fold, ridge: Ridge) -> float:
    """From the ridge's mean profile."""
    offsets = np.arange(-BINS // 8, BINS // 8 + 1)
    columns = ((ridge.phase_rad / BIN_RAD).astype(int)[:, None] + offsets) % BINS
    profile = np.expm1(np.nan_to_num(fold.contrast[ridge.blocks[:, None], columns]).mean(axis=0))
    low = np.append(offsets[profile < profile[offsets == 0] / 2], offsets[[0, -1]])
    full_width_rad = (low[low > 0].min() - low[low < 0].max() - 1) * BIN_RAD
    return float(max(full_width_rad / FWHM_PER_SIGMA, 0.4 * fold.step_rad))


def _window(fold: Fold, block: int, phase_rad: float, width_rad: float) -> Array:
    """Rows of offset in widths, level, precision, saturation and time. Unused places have no precision."""
    series = fold.series
    reach_rad = min(max(_WINDOW_WIDTHS * width_rad, _WINDOW_STEPS * fold.step_rad), np.pi / 2)
    middle_s = fold.time_at(np.array(block), phase_rad)
    half_s = fold.cycles_in_block * fold.period_s / 2
    rows = np.arange(*np.searchsorted(series.time_s, [middle_s - half_s, middle_s + half_s]))
    offset_rad = wrapped(2 * np.pi * fold.cycles[rows] - phase_rad)
    order = np.argsort(offset_rad)
    order = order[np.abs(offset_rad[order]) < reach_rad]
    window = np.zeros((5, _MOST_POINTS))
    if len(order):
        rows = rows[order]
        starts = np.arange(0, len(order), -(-len(order) // _MOST_POINTS))
        counts = np.diff(starts, append=len(order))
        columns = offset_rad[order] / width_rad, series.level[rows], series.noise[rows], series.saturated[rows] * 1.0
        window[:, : len(starts)] = [bin_means(each, starts) for each in (*columns, series.time_s[rows])]
        window[2, : len(starts)] = 1 / np.hypot(window[2, : len(starts)] / np.sqrt(counts), _PROFILE_ERROR)
    return window


def _residuals(unknowns: Array, windows: Array) -> tuple[Array, Array]:
    """And their Jacobian. The wings run from 0 for a Gaussian to 1 for a Lorentzian, at one width at half height."""
    offset, level, precision, saturated, _ = windows
    height, centre, log_width, wings, floor, slope = unknowns.T[..., None]
    u = (offset - centre) / np.exp(log_width)
    stretch = (2**wings - 1) / (2 * np.log(2))
    base = 1 + stretch * u**2
    peak = np.exp(height) * base ** (-1 / wings)
    under = np.exp(floor + slope * offset)
    by_u = -2 * peak * stretch * u / (wings * base)
    by_wings = peak * (np.log(base) / wings**2 - 2 ** (wings - 1) * u**2 / (wings * base))
    jacobian = np.stack([peak, -by_u / np.exp(log_width), -by_u * u, by_wings, under, under * offset], axis=-1)
    residual = np.arcsinh(peak + under) - level
    # A saturated sample only says that the flash was at least so bright.
    precision = precision * ((saturated == 0) | (residual < 0))
    return precision * residual, jacobian * (precision / np.hypot(1, peak + under))[..., None]


def _fit(windows: Array, start: Array, mean: Array, sigma: Array) -> tuple[Array, Array]:
    """The unknowns under Gaussian priors, and their standard errors."""

    def model(problems: Array, unknowns: Array) -> tuple[Array, Array]:
        residual, jacobian = _residuals(unknowns, windows[:, problems])
        of_prior = np.eye(len(_LOWEST)) / sigma[problems, :, None]
        return np.hstack([residual, ((unknowns - mean[problems]) / sigma[problems])]), np.hstack([jacobian, of_prior])

    bounds = np.broadcast_to(_LOWEST, start.shape), np.broadcast_to(_HIGHEST, start.shape)
    unknowns, residual, jacobian = robust.minimise_each(
        model,
        lambda problems, _: np.ones(len(problems)),
        np.clip(start, *bounds),
        bounds,
        iterations=12,
        tolerance=0.01,
    )
    weights = robust.weights_of(residual, 1.0)
    reduced_chi2 = np.sum(weights * residual**2, axis=1) / np.maximum((windows[2] > 0).sum(axis=1) - 3, 1)
    variances = np.diagonal(np.linalg.inv(robust.normal_of_each(jacobian, weights)), axis1=1, axis2=2)
    return unknowns, np.sqrt(np.abs(variances) * np.maximum(reduced_chi2, 1)[:, None])


def _among_neighbours(values: Array, weights: Array, blocks: Array) -> Array:
    """A weighted mean over the few blocks about each."""
    kernel = weights / (1 + (np.subtract.outer(blocks, blocks) / 2.0) ** 4)
    return kernel @ values / kernel.sum(axis=1)


def measure_flashes(fold: Fold, ridge: Ridge) -> Flashes:
    """A flash that spans only a sample or two takes its shape from its neighbours, so each is fitted twice."""
    width_rad = _first_width_rad(fold, ridge)
    blocks = np.arange(
        max(ridge.blocks[0] - _BLOCKS_BEYOND, 0), min(ridge.blocks[-1] + _BLOCKS_BEYOND + 1, fold.blocks)
    )
    phase_rad = np.interp(blocks, ridge.blocks, ridge.phase_rad)
    windows = np.stack([_window(fold, *pair, width_rad) for pair in zip(blocks, phase_rad, strict=True)], axis=1)
    central = (np.abs(windows[0]) < max(1.5, fold.step_rad / width_rad)) & (windows[2] > 0)
    floor = fold.floor[blocks, (phase_rad / BIN_RAD).astype(int) % BINS]
    seen = central.any(axis=1) & np.isfinite(floor)
    blocks = blocks[seen]
    phase_rad = phase_rad[seen]
    central = central[seen]
    floor = floor[seen]
    windows = windows[:, seen]
    on_ridge = np.isin(blocks, ridge.blocks)
    floor = np.maximum(np.sinh(floor), 0.1)

    start = np.zeros((len(blocks), len(_LOWEST)))
    start[:, _HEIGHT] = np.log(np.maximum(np.sinh(np.where(central, windows[1], 0).max(axis=1)) - floor, 0.05 * floor))
    start[:, _WINGS] = 0.3
    start[:, _FLOOR] = np.log(floor)
    # Where the flash did not show, its place is held, or the fit would find a peak of the noise.
    holding = np.where(on_ridge[:, None] | (np.arange(len(_LOWEST)) != _CENTRE), 1, 0.1)
    first, sigmas = _fit(windows, start, start, _FIRST_SIGMAS * holding)
    shared = start.copy()
    for unknown in (_WIDTH, _WINGS, _FLOOR, _SLOPE):
        weights = sigmas[:, unknown] ** -2.0 * (on_ridge + 0.01)
        shared[:, unknown] = _among_neighbours(first[:, unknown], weights, blocks)
    shared[:, _FLOOR] = (shared[:, _FLOOR] + first[:, _FLOOR]) / 2
    unknowns, sigmas = _fit(windows, first, shared, _SHARED_SIGMAS * holding)

    height = np.exp(unknowns[:, _HEIGHT])
    phase_rad = phase_rad + width_rad * unknowns[:, _CENTRE]
    return Flashes(
        time_s=np.average(windows[4], axis=1, weights=central),
        phase_rad=phase_rad,
        phase_sigma_rad=width_rad * sigmas[:, _CENTRE],
        width_rad=width_rad * np.exp(unknowns[:, _WIDTH]),
        height=height,
        height_sigma=height * sigmas[:, _HEIGHT],
        floor=np.exp(unknowns[:, _FLOOR]),
        on_ridge=on_ridge,
    )
