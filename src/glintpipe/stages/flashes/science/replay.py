"""When the bisector's latitude turns back, the turn's profile runs through the same forms in reverse."""

import numpy as np
from numpy.polynomial import legendre

from glintpipe.data.arrays import Array
from glintpipe.inference import robust
from glintpipe.inference.gaussian import log_mean_exp, log_sum_exp, matern
from glintpipe.stages.flashes.science.fold import BIN_RAD, BINS, Fold
from glintpipe.stages.flashes.science.result import BisectorPath, FlashFamily, Replay

_SECTORS = 12  # of the turn. Each counts as one feature of the body.
_INDEPENDENT_SHARE = 0.7  # of the sectors, as a flash may spread over two
_TURNING_POINTS = 41
_TURNING_SIGMA_RAD = np.radians(1)  # the path is not quite symmetric about the point where the latitude turns
_FEWEST_BLOCKS = 8  # four to each side of the turning point
_SHORTEST_ARC_RAD = np.radians(15)  # over a shorter path, a latitude that turns back hardly changes
_LENGTH_SHARES = (0.07, 0.2, 0.6)  # of the path: the correlation lengths of a feature's brightness
_UNMIRRORED_SHARES = (0.03, 0.2)  # of its variance: the phase angle does not turn back with the latitude
_NOISE_RATIOS = np.geomspace(0.003, 10, 8)
_REPLAYS = 0.85  # the prior probability that a feature replays; a shadow's edge need not
_MIRROR_CHANGE = 0.7  # in the logarithm of the flux
_SYMMETRIC_ANYWAY = 0.4  # that it is symmetric about some point for a reason of its own, as a flat face's flash is


def _common_phase_rad(families: list[FlashFamily], time_s: Array) -> Array:
    """The drift that the families share, but for a constant. Many brief ones must not outvote the best."""
    reach_s = np.abs(time_s).max()
    times_s = np.concatenate([each.time_s for each in families])
    degree = int(np.clip(len(times_s) // 6, 1, 4))
    member = np.repeat(np.eye(len(families)), [len(each) for each in families], axis=0)
    design = np.hstack([legendre.legvander(times_s / reach_s, degree)[:, 1:], member])
    phase_rad = np.concatenate([each.phase_rad for each in families])
    sigma_rad = np.concatenate(
        [(each.phase_sigma_rad + 0.1 * each.width_rad) * families[0].weight / each.weight for each in families]
    )
    # The prior keeps the drift in bounds where no family was seen.
    prior = robust.Prior(np.zeros(design.shape[1]), np.repeat([0.2, np.inf], [degree, len(families)]))
    start = np.append(np.zeros(degree), [each.phase_rad.mean() for each in families])
    fit = robust.minimise(
        lambda x: (design @ x - phase_rad) / sigma_rad, lambda *_: design / sigma_rad[:, None], start, prior=prior
    )
    return legendre.legval(time_s / reach_s, np.append(0, fit.x[:degree]))


def _aligned_profiles(fold: Fold, families: list[FlashFamily]) -> tuple[Array, Array]:
    """The times of the blocks that are mostly seen, and their contrast against the body's own longitude."""
    cover = np.isfinite(fold.contrast).mean(axis=1)
    blocks = np.flatnonzero(cover > 0.7 * np.median(cover))
    time_s = fold.time_at(blocks, np.pi)
    profiles = fold.contrast[blocks]
    shifts = np.rint(_common_phase_rad(families, time_s) / BIN_RAD).astype(int)
    profiles = np.take_along_axis(profiles, (np.arange(BINS) + shifts[:, None]) % BINS, axis=1)
    for column in profiles.T:
        seen = np.isfinite(column)
        column[:] = np.interp(time_s, time_s[seen], column[seen]) if seen.any() else 0
    # A flash that falls between the samples in one turn and on one in the next must look alike in both.
    return time_s, np.log(sum(np.roll(np.exp(np.maximum(profiles, 0)), shift, axis=1) for shift in range(-2, 3)) / 5)


def _log_likelihoods(correlations: Array, profiles: Array) -> Array:
    """(..., sectors): for each sector as one Gaussian process in time, of unknown mean, scale and noise."""
    contrasts = np.linalg.svd(np.ones((1, len(profiles))))[2][1:]
    values, vectors = np.linalg.eigh(contrasts @ correlations @ contrasts.T)
    power = (vectors.swapaxes(-1, -2) @ (contrasts @ profiles)) ** 2
    power = power.reshape(*power.shape[:-1], _SECTORS, -1).sum(axis=-1) + 1e-12
    spectra = np.maximum(values, 0)[..., None, :] + _NOISE_RATIOS[:, None]
    deviance = len(contrasts) * np.log((1 / spectra) @ power) + np.log(spectra).sum(axis=-1, keepdims=True)
    return log_mean_exp(-deviance / 2, axis=-2)


def find_replay(fold: Fold, families: list[FlashFamily], path: BisectorPath) -> Replay | None:
    """None where the pass is too short to show one."""
    times_s, arcs_rad = path.time_s, path.arc_rad
    if not families or arcs_rad[-1] < _SHORTEST_ARC_RAD:
        return None
    time_s, profiles = _aligned_profiles(fold, families)
    if len(time_s) < _FEWEST_BLOCKS:
        return None
    arc_rad = np.interp(time_s, times_s, arcs_rad)
    turning_rad = np.linspace(arc_rad[0], arc_rad[-1], _TURNING_POINTS)
    lengths_rad = np.ptp(arc_rad) * np.array(_LENGTH_SHARES)
    onward = np.array([matern(arc_rad, length) for length in lengths_rad])
    mirrored = np.array([[matern(np.abs(arc_rad - at), length) for length in lengths_rad] for at in turning_rad])
    mixed = np.array([(1 - share) * mirrored + share * onward for share in _UNMIRRORED_SHARES])
    symmetric = log_mean_exp(_log_likelihoods(mixed, profiles), axis=(0, 2))  # (turning points, sectors)
    # Within a block, one sector is seen before another.
    for sector, column in enumerate(symmetric.T):
        later_s = fold.period_s * ((sector + 0.5) / _SECTORS - 0.5)
        own_rad = np.interp(np.interp(turning_rad, arcs_rad, times_s) + later_s, times_s, arcs_rad)
        column[:] = np.interp(turning_rad, own_rad, column)
    unrelated = log_mean_exp(_log_likelihoods(onward, profiles), axis=0)
    by_chance = np.logaddexp(
        np.log(1 - _SYMMETRIC_ANYWAY) + unrelated, np.log(_SYMMETRIC_ANYWAY) + log_mean_exp(symmetric, axis=0)
    )
    # Only a mirror's light follows the bisector alone, and only a mirror changes the contrast by much.
    change = np.ptp(profiles, axis=0).reshape(_SECTORS, -1).max(axis=1)
    replays = _REPLAYS / (1 + (_MIRROR_CHANGE / np.maximum(change, 0.01)) ** 4)
    log_factors = np.logaddexp(np.log(replays) + symmetric - by_chance, np.log(1 - replays))
    # A turn at either end replays nothing, and so must count for nothing.
    total = _INDEPENDENT_SHARE * log_factors.sum(axis=1)
    total -= total[[0, -1]].mean()
    blur = -((np.subtract.outer(turning_rad, turning_rad) / _TURNING_SIGMA_RAD) ** 2) / 2
    reach_rad = 0.6 * np.minimum(turning_rad - arc_rad[0], arc_rad[-1] - turning_rad) + 0.01
    before_s, after_s = (np.interp(turning_rad + side * reach_rad, arcs_rad, times_s) for side in (-1, 1))
    return Replay(before_s, after_s, log_sum_exp(total + blur, axis=1) - log_sum_exp(blur, axis=1))
