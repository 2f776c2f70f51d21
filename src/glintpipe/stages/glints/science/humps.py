"""Weed out diffuse humps once the peaks are fitted. One spin and one finish give a pass's glints much one width."""

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.series.merging import Series
from glintpipe.stages.glints.science.peaks import LEAST_RISE, Peak, stands_clear
from glintpipe.stages.glints.science.profile import Profile
from glintpipe.stages.glints.science.result import HALF_HEIGHT_WIDTHS

MISSHAPEN_LEVEL = 0.1
_BROAD_STEPS = 8.0
_FEWEST_EXAMPLES = 2
_LIKE_WIDTH, _UNLIKE_WIDTH = 1.7, 3.5
_SURE_RISE = 2.5
_LOBE_RISE, _LOBE_MISFIT, _LOBE_STEPS = 1.8, 0.03, 3.0
_FLOOR_WIDTHS, _SAME_FLOOR = (1.5, 2.2), 0.12  # where a Gaussian has died away
_SKIRT_WIDTHS, _LEAST_SKIRT = (1.0, 1.4), 0.7  # where it has not, and a diffuse hump has
_MOST_NEAR = 2000  # samples
_ALIKE, _FEWEST_ALIKE = 0.2, 3
_MIRROR_RISE = 4.0  # the Sun's disc gives a mirror's glint a hump's shape, but far more height
STAR_FOOT_STEPS = 1.5  # a foot no wider is one sample, as a passing star's is


def _refitted(series: Series, peak: Peak, profile: Profile) -> tuple[float, bool]:
    """The width, and whether it stands clear. Noise makes a broad peak's brightest sample look higher and narrower."""
    fitted_s = HALF_HEIGHT_WIDTHS * profile.width_s
    if peak.full_width_s < _BROAD_STEPS * series.cadence_s[peak.index] or peak.rise > 2 * _SURE_RISE:
        return peak.full_width_s, peak.clear
    if profile.rise < LEAST_RISE:
        return np.inf, False
    width_s, top = max(peak.full_width_s, fitted_s), min(profile.top, series.level[peak.index])
    return width_s, peak.clear and stands_clear(series, top, peak.centre_s, width_s, peak.boxy)


def _is_lobe(series: Series, peak: Peak, profile: Profile) -> bool:
    """High, resolved, and with a Gaussian's skirts down to one floor on both sides, as no diffuse face has."""
    resolved = peak.full_width_s > _LOBE_STEPS * series.cadence_s[peak.index]
    if peak.boxy or not resolved or profile.rise < _LOBE_RISE or profile.misfit > _LOBE_MISFIT:
        return False
    near = slice(max(peak.index - _MOST_NEAR, 0), peak.index + _MOST_NEAR)
    widths = (series.time_s[near] - profile.centre_s) / (HALF_HEIGHT_WIDTHS * profile.width_s)
    floors = [
        series.level[near][(side * widths > _FLOOR_WIDTHS[0]) & (side * widths < _FLOOR_WIDTHS[1])] for side in (-1, 1)
    ]
    skirts = (np.abs(widths) > _SKIRT_WIDTHS[0]) & (np.abs(widths) < _SKIRT_WIDTHS[1])
    if min(*map(len, floors), skirts.sum() + 1) < 2:
        return False
    levels, floor = [*map(np.median, floors), profile.top - profile.rise], np.sinh(np.median(np.concatenate(floors)))
    expected = (np.sinh(profile.top) - floor) * 16.0 ** -(widths[skirts] ** 2)
    skirted = (series.flux[near][skirts] - floor).sum() > _LEAST_SKIRT * expected.sum()
    return bool(skirted and np.ptp(levels) < _SAME_FLOOR + 2 * series.noise[peak.index])


def _is_one_of_many(width_s: Array, top: Array, clear: Array) -> Array:
    """The only clear one among its like is so by chance, as at the end of a pass."""
    if clear.sum() != 1:
        return np.zeros(len(clear), bool)
    alike = (np.abs(np.log(width_s / width_s[clear])) < _ALIKE) & (np.abs(top - top[clear]) < _ALIKE)
    return clear & (alike.sum() > _FEWEST_ALIKE)


def are_humps(series: Series, peaks: list[Peak], profiles: list[Profile]) -> list[bool]:
    """A crowded peak is a glint if as narrow as the clear ones. A far broader one must be high and well shaped."""
    if not peaks:
        return []
    width_s, clear = map(np.array, zip(*map(_refitted, [series] * len(peaks), peaks, profiles), strict=True))
    rise, foot_s = np.array([[peak.rise, peak.foot_s] for peak in peaks]).T
    step_s = series.cadence_s[[peak.index for peak in peaks]]
    clear &= ~_is_one_of_many(width_s, series.level[[peak.index for peak in peaks]], clear & (width_s > 3 * step_s))
    # Crowding is no fault where most of the crowd are lobes.
    lobes = np.array([_is_lobe(series, *pair) for pair in zip(peaks, profiles, strict=True)])
    clear |= lobes & (lobes.sum() >= max(_FEWEST_ALIKE, np.sum(~clear) / 2))
    examples = clear & (foot_s > STAR_FOOT_STEPS * step_s)  # which leaves out stars
    usual_s = np.median(width_s[examples]) if examples.sum() >= _FEWEST_EXAMPLES else np.nan
    sure = examples & (rise > _SURE_RISE) & (width_s > 3 * step_s)
    sure_s = np.median(width_s[sure]) if sure.any() else np.nan
    misshapen = np.array([profile.misfit > MISSHAPEN_LEVEL for profile in profiles])
    unlike = (misshapen & (width_s > _UNLIKE_WIDTH * usual_s)) | (
        (rise < _SURE_RISE) & (width_s > _UNLIKE_WIDTH * sure_s)
    )
    rounded = misshapen & np.array([peak.boxy for peak in peaks]) & (rise < _MIRROR_RISE)
    return (unlike | rounded | ~(clear | (width_s < _LIKE_WIDTH * np.fmin(usual_s, sure_s)))).tolist()
