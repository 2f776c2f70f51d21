"""A cone's two peaks in each turn, among spikes, passing stars and missed peaks."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter
from scipy.signal import find_peaks

from glintpipe.data.arrays import Array, robust_sigma, unit
from glintpipe.inference import robust
from glintpipe.model.observations import Observations

_SLACK = 0.04  # of a period: how far a peak may fall from where its train expects it
_BROADEST = 0.05  # of a period: a Gaussian sigma beyond this is a hill, not a cone's peak
_FEWEST_PAIRS = 3
_LEAST_SEEN = 0.4  # of the turns observed
_LEAST_SMOOTHING_STEPS = 0.4  # a narrower kernel changes nothing
_FEWEST_PEAK_SAMPLES = 7  # two more than the fit's unknowns
_WIDEST_GAP = 1.5  # in widths or in steps: a longer gap may hide the top
_FURTHEST_CENTRE_WIDTHS = 1.5  # the fit's own bound: it has run off the peak
_MOST_MISSED_TURNS = 5  # the period cannot bridge more
_STRAY_SIGMAS = 5  # noise alone does not reach this
_MOST_TURNS_FOR_A_LINE = 5  # with more, the half angle's trend may bend
_STEADY_WIDTH_SHARE = 0.15  # overlapping peaks bias the half angle by about this
_LEAST_PAIRED_SHARE = 0.6  # of the shorter train: a cone's peaks come together


@dataclass(frozen=True)
class Turns:
    """One pass's pairs of peaks, a row a turn."""

    time_s: Array  # midway between the two
    interval_s: Array
    half_angle_rad: Array  # theta_r
    sigma_rad: Array
    bisector: Array
    period_s: float  # apparent, from the pairs themselves
    width_rad: float  # the peaks' Gaussian sigma, as an angle of turn
    bias_rad: float = 0.0  # the likely size of an error common to all the half angles


@dataclass(frozen=True)
class _Peak:
    time_s: float
    sigma_s: float
    width_s: float
    height: float


def _candidates(data: Observations, period_s: float) -> list[tuple[float, float]]:
    """Times and rough widths of the local maxima that stand clear of the noise."""
    level = np.arcsinh(data.measured / (2 * data.error)) + np.log(data.error)
    smoothing = period_s / 300 / data.cadence_s
    level = gaussian_filter1d(level, smoothing) if smoothing > _LEAST_SMOOTHING_STEPS else level
    noise = np.median(data.relative_error) / np.sqrt(max(3.5 * smoothing, 1))
    reach = max(int(4 * _BROADEST * period_s / data.cadence_s), 5)
    rows, shape = find_peaks(level, prominence=6 * noise, width=0, wlen=reach)
    return [
        (data.time_s[row], max(width / 2.355, 0.5) * data.cadence_s)
        for row, width in zip(rows, shape["widths"], strict=True)
    ]


def _measure(data: Observations, time_s: float, width_s: float) -> _Peak | None:
    """A Gaussian on a sloping floor. A cone's peak has a valley on one side and a hill on the other."""
    near = data.take(
        slice(*np.searchsorted(data.time_s, time_s + max(3.2 * width_s, 4.1 * data.cadence_s) * np.array([-1, 1])))
    )
    u, top = (near.time_s - time_s) / width_s, near.measured.max(initial=0)
    widest_gap = max(_WIDEST_GAP, _WIDEST_GAP * data.cadence_s / width_s)
    if len(near) < _FEWEST_PEAK_SAMPLES or min(-u[0], u[-1]) < 2 or np.diff(u).max() > widest_gap:
        return None

    def residuals(x: Array) -> Array:
        return (top * (x[2] * np.exp(-0.5 * ((u - x[0]) / x[1]) ** 2) + x[3] + x[4] * u) - near.measured) / near.error

    bounds = np.array([-1.5, 0.3, 0, -np.inf, -np.inf]), np.array([1.5, 2.5, np.inf, np.inf, np.inf])
    slopes = robust.forward_differences(residuals, np.full(5, 1e-6))
    found = robust.minimise(residuals, slopes, np.array([0, 1, 0.6, 0.4, 0]), bounds=bounds, iterations=12, enough=0.1)
    centre, width, height = found.x[:3]
    if abs(centre) >= _FURTHEST_CENTRE_WIDTHS or height <= 0:
        return None
    return _Peak(
        time_s + centre * width_s, float(np.sqrt(found.covariance(1.0)[0, 0])) * width_s, width * width_s, height * top
    )


def _trains(found: list[tuple[float, float]], period_s: float) -> list[list[tuple[float, float]]]:
    """Maxima that come back every turn, in one shape. A passing star does not."""
    trains: list[list[tuple[float, float]]] = []
    for time_s, width_s in found:
        misses = []
        for train in trains:
            turns, usual = (time_s - train[-1][0]) / period_s, np.median([width for _, width in train])
            alike = 1 <= round(turns) <= _MOST_MISSED_TURNS and 0.5 < width_s / usual < 2
            misses.append(abs(turns - round(turns)) if alike else np.inf)
        if misses and min(misses) < _SLACK:
            trains[int(np.argmin(misses))].append((time_s, width_s))
        else:
            trains.append([(time_s, width_s)])
    return trains


def _paired(data: Observations, first: list[_Peak], second: list[_Peak], period_s: float) -> Turns | None:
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
    stray = interval - median_filter(interval, 5, mode="nearest")
    kept = np.abs(stray) <= _STRAY_SIGMAS * np.hypot(np.median(sigma), robust_sigma(np.diff(interval)))
    if kept.sum() < _FEWEST_PAIRS:
        return None
    time_s, interval, sigma = time_s[kept], interval[kept], sigma[kept]
    turn = np.cumsum(np.maximum(np.rint(np.diff(time_s, prepend=time_s[0]) / period_s), 1))
    local_period = np.polynomial.Polynomial.fit(turn, time_s, min(1 + len(turn) // 6, 3)).deriv()(turn)
    width = 2 * np.pi * np.median([peak.width_s for pair in pairs for peak in pair]) / period_s
    bisector = unit(np.add(*data.directions_at(time_s)))
    return Turns(
        time_s,
        interval,
        np.pi * interval / local_period,
        np.pi * sigma / local_period,
        bisector,
        float(local_period.mean()),
        float(width),
    )


def _is_steady(turns: Turns) -> bool:
    """A cone's half angle follows the bisector smoothly, and is known to well within its peaks' width."""
    degree = 2 if len(turns.time_s) > _MOST_TURNS_FOR_A_LINE else 1
    trend = np.polynomial.Polynomial.fit(turns.time_s, turns.half_angle_rad, degree)
    stray, sigma = np.std(turns.half_angle_rad - trend(turns.time_s)), np.median(turns.sigma_rad)
    return bool(sigma < turns.width_rad / 2 and stray < max(2 * sigma, _STEADY_WIDTH_SHARE * turns.width_rad))


def observed_turns(data: Observations, period_s: float) -> float:
    return float(np.minimum(np.diff(data.time_s), 2 * data.cadence_s).sum() / period_s)


def find_turns(data: Observations, period_s: float, widest_rad: float) -> Turns | None:
    """The sharpest two trains of like peaks that are at most twice `widest_rad` of a turn apart, if any."""
    fewest, trains = max(2, _LEAST_SEEN * observed_turns(data, period_s)), []
    for train in _trains(_candidates(data, period_s), period_s):
        width_s = float(np.median([width for _, width in train]))
        if len(train) >= fewest and width_s < _BROADEST * period_s:
            peaks = [peak for time_s, _ in train if (peak := _measure(data, time_s, width_s))]
            trains += [peaks] if len(peaks) >= 2 else []
    choices = []
    for first, second in permutations(trains, 2):
        ratios = [
            np.median([getattr(p, key) for p in first]) / np.median([getattr(p, key) for p in second])
            for key in ("height", "width_s")
        ]
        turns = _paired(data, first, second, period_s) if np.abs(np.log(ratios)).max() < np.log(2) else None
        if (
            turns
            and len(turns.time_s) >= _LEAST_PAIRED_SHARE * fewest
            and np.median(turns.half_angle_rad) < widest_rad
            and _is_steady(turns)
        ):
            choices.append(turns)
    return min(choices, key=lambda turns: turns.width_rad, default=None)
