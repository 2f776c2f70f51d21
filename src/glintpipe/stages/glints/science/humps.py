"""Tell diffuse humps from glints once the peaks are fitted.

The glints of a pass share a rate of spin and usually a material, so they have much the same width.
"""

import numpy as np

from glintpipe.data.arrays import FWHM_PER_SIGMA
from glintpipe.series.merging import Series
from glintpipe.stages.glints.science.peaks import RawPeak, is_isolated
from glintpipe.stages.glints.science.profile import GaussianFit

STAR_FOOT_STEPS = 1.5  # a foot no wider is one sample, as a passing star's is
_WINGS = (1.0, 1.4)  # in full widths from the centre: a diffuse hump has ended, and a Gaussian is at 6 % or less
_FLOOR = (1.5, 2.2)  # a Gaussian is under 0.2 %
# The thresholds below are empirical, from simulated tumblers and real tracks. Rises are in level.
_RESOLVED_STEPS = 3.0  # a peak this wide at half height has a measurable shape
_BROAD_STEPS = 8.0  # noise distorts the top of a peak this wide
_LIKE_WIDTH = 1.7  # times the usual width, below which a crowded peak is a glint
_UNLIKE_WIDTH = 3.5  # and above which even an isolated one must be high
_HIGH_RISE = 1.8  # 2 mag: a diffuse hump seldom stands so far above both its flanks
_SAME_FLOOR = 0.12  # between the two sides of a peak
_LEAST_WINGS = 0.7  # of a Gaussian's
_ALIKE = 0.2  # in log width and in level
_CROWD = 3  # peaks
_MOST_NEAR = 2000  # samples, to limit the cost


def _width_and_isolation(series: Series, peak: RawPeak, profile: GaussianFit) -> tuple[float, bool]:
    """Judge a broad peak again by its fit, since noise makes its brightest sample look higher and narrower."""
    if peak.full_width_s < _BROAD_STEPS * series.cadence_s[peak.index]:
        return peak.full_width_s, peak.isolated
    width_s = max(peak.full_width_s, FWHM_PER_SIGMA * profile.width_s)
    top = min(profile.top, series.level[peak.index])
    return width_s, peak.isolated and is_isolated(series, top, peak.centre_s, width_s, peak.boxy)


def _is_lobe(series: Series, peak: RawPeak, profile: GaussianFit) -> bool:
    """Whether the peak is high, and has a Gaussian's wings down to one floor on both sides. No diffuse face has."""
    if peak.boxy or profile.rise < _HIGH_RISE:
        return False
    near = slice(max(peak.index - _MOST_NEAR, 0), peak.index + _MOST_NEAR)
    widths = (series.time_s[near] - profile.centre_s) / (FWHM_PER_SIGMA * profile.width_s)
    wings = (np.abs(widths) > _WINGS[0]) & (np.abs(widths) < _WINGS[1])
    floors = [series.level[near][(side * widths > _FLOOR[0]) & (side * widths < _FLOOR[1])] for side in (-1, 1)]
    if min(map(len, floors)) < 2 or not wings.any():
        return False
    floor = np.sinh(np.median(np.concatenate(floors)))
    expected = (np.sinh(profile.top) - floor) * 16.0 ** -(widths[wings] ** 2)
    has_wings = (series.flux[near][wings] - floor).sum() > _LEAST_WINGS * expected.sum()
    floor_spread = np.ptp([*map(np.median, floors), profile.top - profile.rise])
    return bool(has_wings and floor_spread < _SAME_FLOOR + 2 * series.noise[peak.index])


def are_humps(series: Series, peaks: list[RawPeak], profiles: list[GaussianFit]) -> list[bool]:
    """A crowded peak is a hump, unless most of the crowd are lobes, or it is as narrow as the isolated ones.

    An isolated peak is a hump only if it is low, and far broader than the others.
    """
    if not peaks:
        return []
    fits = list(zip(peaks, profiles, strict=True))
    width_s, isolated = map(np.array, zip(*(_width_and_isolation(series, *fit) for fit in fits), strict=True))
    rows = [peak.index for peak in peaks]
    step_s = series.cadence_s[rows]
    resolved = width_s > _RESOLVED_STEPS * step_s
    # The only isolated peak among many like it is so by chance, as at the end of a pass.
    if (lone := isolated & resolved).sum() == 1:
        top = series.level[rows]
        alike = (np.abs(np.log(width_s / width_s[lone])) < _ALIKE) & (np.abs(top - top[lone]) < _ALIKE)
        isolated[lone] = alike.sum() <= _CROWD
    lobes = np.array([_is_lobe(series, *fit) for fit in fits])
    isolated |= lobes & (lobes.sum() >= max(_CROWD, np.sum(~isolated) / 2))

    examples = isolated & ([peak.foot_s for peak in peaks] > STAR_FOOT_STEPS * step_s)
    usual_s = np.median(width_s[examples]) if examples.sum() > 1 else np.nan
    high = np.array([peak.rise for peak in peaks]) > _HIGH_RISE
    sure = examples & high & resolved
    usual_s = np.fmin(usual_s, np.median(width_s[sure]) if sure.any() else np.nan)
    unlike = ~high & (width_s > _UNLIKE_WIDTH * usual_s)
    return np.where(isolated, unlike, ~(width_s < _LIKE_WIDTH * usual_s)).tolist()
