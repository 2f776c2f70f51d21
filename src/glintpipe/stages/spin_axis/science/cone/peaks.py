"""Find a cone's two peaks in each turn, among spikes, passing stars and missed peaks."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter
from scipy.signal import find_peaks

from glintpipe.data.arrays import Array, robust_sigma, unit
from glintpipe.inference import robust
from glintpipe.model.observations import Observations

_TRAIN_TOLERANCE = 0.04  # of a period: how far a peak may fall from where its train expects it; empirical
_MOST_MISSED_TURNS = 5  # the period cannot bridge more; empirical
_BROADEST = 0.05  # of a period: a Gaussian sigma beyond this is diffuse light; empirical
_LEAST_SEEN = 0.4  # the share of the observed turns in which a peak must be found; empirical
_LEAST_PAIRED = 0.6  # the share of those in which both must be; empirical
_FEWEST_PAIRS = 3  # one more than a line through their half angles takes
_LEAST_SMOOTHING_STEPS = 0.4  # a narrower kernel changes next to nothing
_FEWEST_PEAK_SAMPLES = 7  # two more than the fit's unknowns
_WIDEST_GAP = 1.5  # in widths or in steps: a longer gap may hide the top; empirical
_CENTRE_BOUND_WIDTHS = 1.5  # a fit that ends on this bound has run off the peak
_OUTLIER_SIGMAS = 5  # Gaussian noise reaches this once in two million turns
_STEADY_WIDTH_SHARE = 0.15  # overlapping peaks bias the half angle by about this; empirical


@dataclass(frozen=True)
class PeakPairs:
    """One pass's pairs of peaks, with a row for each turn."""

    time_s: Array  # midway between the two
    interval_s: Array
    half_angle_rad: Array  # theta_r
    sigma_rad: Array
    bisector: Array
    period_s: float  # apparent, from the pairs themselves
    width_rad: float  # the peaks' Gaussian sigma, as an angle of turn
    bias_rad: float = 0.0  # the likely size of an error common to all the half angles


@dataclass(frozen=True)
class _TimedPeak:
    time_s: float
    sigma_s: float
    width_s: float
    height: float


def _maxima(data: Observations, period_s: float) -> list[tuple[float, float]]:
    """Return the times and rough widths of the local maxima that stand clear of the noise."""
    level = np.arcsinh(data.measured / (2 * data.error)) + np.log(data.error)
    smoothing = period_s / 300 / data.cadence_s
    level = gaussian_filter1d(level, smoothing) if smoothing > _LEAST_SMOOTHING_STEPS else level
    noise = np.median(data.relative_error) / np.sqrt(max(3.5 * smoothing, 1))
    reach = max(int(4 * _BROADEST * period_s / data.cadence_s), 5)
    rows, shape = find_peaks(level, prominence=6 * noise, width=0, wlen=reach)
    widths_s = np.maximum(shape["widths"] / 2.355, 0.5) * data.cadence_s
    return list(zip(data.time_s[rows], widths_s, strict=True))


def _measure(data: Observations, time_s: float, width_s: float) -> _TimedPeak | None:
    """Fit a Gaussian on a sloping floor. A cone's peak has a valley on one side and a hill on the other."""
    reach_s = max(3.2 * width_s, 4.1 * data.cadence_s)
    near = data.take(slice(*np.searchsorted(data.time_s, [time_s - reach_s, time_s + reach_s])))
    u = (near.time_s - time_s) / width_s
    top = near.measured.max(initial=0)
    widest_gap = max(_WIDEST_GAP, _WIDEST_GAP * data.cadence_s / width_s)
    if len(near) < _FEWEST_PEAK_SAMPLES or min(-u[0], u[-1]) < 2 or np.diff(u).max() > widest_gap:
        return None

    def residuals(x: Array) -> Array:
        centre, width, height, floor, slope = x
        model = top * (height * np.exp(-0.5 * ((u - centre) / width) ** 2) + floor + slope * u)
        return (model - near.measured) / near.error

    lower = np.array([-_CENTRE_BOUND_WIDTHS, 0.3, 0, -np.inf, -np.inf])
    upper = np.array([_CENTRE_BOUND_WIDTHS, 2.5, np.inf, np.inf, np.inf])
    start = np.array([0, 1, 0.6, 0.4, 0])
    jacobian = robust.forward_differences(residuals, np.full(5, 1e-6))
    fit = robust.minimise(residuals, jacobian, start, bounds=(lower, upper), iterations=12, tolerance=0.1)
    centre, width, height = fit.x[:3]
    if abs(centre) >= _CENTRE_BOUND_WIDTHS or height <= 0:
        return None
    sigma_s = float(np.sqrt(fit.covariance(1.0)[0, 0])) * width_s
    return _TimedPeak(time_s + centre * width_s, sigma_s, width * width_s, height * top)


def _trains(found: list[tuple[float, float]], period_s: float) -> list[list[tuple[float, float]]]:
    """Group the maxima that come back every turn with much the same width. A passing star does not."""
    trains: list[list[tuple[float, float]]] = []
    for time_s, width_s in found:
        misses = []
        for train in trains:
            turns = (time_s - train[-1][0]) / period_s
            usual_s = np.median([width for _, width in train])
            alike = 1 <= round(turns) <= _MOST_MISSED_TURNS and 0.5 < width_s / usual_s < 2
            misses.append(abs(turns - round(turns)) if alike else np.inf)
        if misses and min(misses) < _TRAIN_TOLERANCE:
            trains[int(np.argmin(misses))].append((time_s, width_s))
        else:
            trains.append([(time_s, width_s)])
    return trains


def _paired(data: Observations, first: list[_TimedPeak], second: list[_TimedPeak], period_s: float) -> PeakPairs | None:
    """Pair each peak of the first train with the next of the second, if that follows within half a turn."""
    later = np.array([peak.time_s for peak in second])
    after = np.searchsorted(later, [peak.time_s for peak in first])
    pairs = [
        (a, second[k])
        for a, k in zip(first, after, strict=True)
        if k < len(later) and later[k] - a.time_s < period_s / 2
    ]
    if len(pairs) < _FEWEST_PAIRS:
        return None
    time_s, interval = np.array([((a.time_s + b.time_s) / 2, b.time_s - a.time_s) for a, b in pairs]).T
    sigma = np.array([np.hypot(a.sigma_s, b.sigma_s) for a, b in pairs])
    # A star on a peak's flank shifts that turn alone.
    residual = interval - median_filter(interval, 5, mode="nearest")
    kept = np.abs(residual) <= _OUTLIER_SIGMAS * np.hypot(np.median(sigma), robust_sigma(np.diff(interval)))
    if kept.sum() < _FEWEST_PAIRS:
        return None
    time_s = time_s[kept]
    interval = interval[kept]
    sigma = sigma[kept]
    turn = np.cumsum(np.maximum(np.rint(np.diff(time_s, prepend=time_s[0]) / period_s), 1))
    local_period = np.polynomial.Polynomial.fit(turn, time_s, min(1 + len(turn) // 6, 3)).deriv()(turn)
    width = 2 * np.pi * np.median([peak.width_s for pair in pairs for peak in pair]) / period_s
    return PeakPairs(
        time_s=time_s,
        interval_s=interval,
        half_angle_rad=np.pi * interval / local_period,
        sigma_rad=np.pi * sigma / local_period,
        bisector=unit(np.add(*data.directions_at(time_s))),
        period_s=float(local_period.mean()),
        width_rad=float(width),
    )


def _is_steady(pairs: PeakPairs) -> bool:
    """A cone's half angle follows the bisector smoothly, and is known to well within its peaks' width."""
    degree = min(1 + len(pairs.time_s) // 6, 2)
    trend = np.polynomial.Polynomial.fit(pairs.time_s, pairs.half_angle_rad, degree)
    scatter = np.std(pairs.half_angle_rad - trend(pairs.time_s))
    sigma = np.median(pairs.sigma_rad)
    return bool(sigma < pairs.width_rad / 2 and scatter < max(2 * sigma, _STEADY_WIDTH_SHARE * pairs.width_rad))


def _are_alike(first: list[_TimedPeak], second: list[_TimedPeak]) -> bool:
    """Whether two trains agree in height and in width to a factor of two."""
    ours, theirs = (np.median([(peak.height, peak.width_s) for peak in train], axis=0) for train in (first, second))
    return bool(np.abs(np.log2(ours / theirs)).max() < 1)


def observed_turns(data: Observations, period_s: float) -> float:
    return float(np.minimum(np.diff(data.time_s), 2 * data.cadence_s).sum() / period_s)


def find_turns(data: Observations, period_s: float, widest_rad: float) -> PeakPairs | None:
    """Return the sharpest two trains of like peaks that are at most twice `widest_rad` of a turn apart, if any."""
    fewest = max(2, _LEAST_SEEN * observed_turns(data, period_s))
    trains = []
    for train in _trains(_maxima(data, period_s), period_s):
        width_s = float(np.median([width for _, width in train]))
        if len(train) >= fewest and width_s < _BROADEST * period_s:
            peaks = [peak for time_s, _ in train if (peak := _measure(data, time_s, width_s))]
            trains += [peaks] if len(peaks) >= 2 else []
    choices = []
    for first, second in permutations(trains, 2):
        if not _are_alike(first, second) or not (pairs := _paired(data, first, second, period_s)):
            continue
        frequent = len(pairs.time_s) >= _LEAST_PAIRED * fewest
        if frequent and np.median(pairs.half_angle_rad) < widest_rad and _is_steady(pairs):
            choices.append(pairs)
    return min(choices, key=lambda pairs: pairs.width_rad, default=None)
