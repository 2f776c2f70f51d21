"""Measure a pass's families of flashes, and the path of its bisector."""

from dataclasses import replace

import numpy as np

from glintpipe.data.arrays import Array, arc_along, unit, wrapped
from glintpipe.data.passes import Pass
from glintpipe.inference.periodogram import prominences
from glintpipe.series.merging import Series
from glintpipe.stages.flashes.science.brightening import find_peak
from glintpipe.stages.flashes.science.fold import Fold, alternates
from glintpipe.stages.flashes.science.profiles import Flashes, measure_flashes
from glintpipe.stages.flashes.science.result import BisectorPath, Brightening, FlashFamily, PassFlashes
from glintpipe.stages.flashes.science.ridges import FEWEST_FLASHES, find_ridges
from glintpipe.stages.period.science.dropouts import with_dropouts
from glintpipe.stages.period.science.result import Period
from glintpipe.stages.period.science.search import lit_series

# Nodes this close along the bisector's path follow its azimuth to 0.1 deg, about an axis 15 deg from the path.
_NODE_SPACING_RAD, _FEWEST_NODES, _MOST_NODES = np.radians(4), 6, 30
_WIDEST_RAD = np.radians(15)  # a broader maximum is diffuse light, which does not follow the bisector
_FEWEST_SAMPLES_IN_A_CYCLE = 10  # with fewer, a flash of `_WIDEST_RAD` falls between them
_MAXIMUM_SHARE = 0.15  # of the fold's amplitude: the dip that parts two maxima


def _at(time_s: Array, known_s: Array, vectors: Array) -> Array:
    return unit(np.column_stack([np.interp(time_s, known_s, column) for column in vectors.T]))


def _bisector_path(one: Pass, time_s: Array) -> BisectorPath:
    coarse = _at(np.linspace(time_s[0], time_s[-1], _MOST_NODES), time_s, one.geometry.bisector)
    count = min(_FEWEST_NODES + int(arc_along(coarse)[-1] / _NODE_SPACING_RAD), _MOST_NODES)
    nodes_s = time_s[-1] * -np.cos(np.linspace(0, np.pi, count))
    geometry = one.geometry
    frames = None
    if geometry.position_km is not None and geometry.velocity_km_s is not None:
        up = _at(nodes_s, time_s, geometry.position_km)
        normal = unit(np.cross(up, _at(nodes_s, time_s, geometry.velocity_km_s)))
        frames = np.stack([np.cross(normal, up), normal, up], axis=1) if np.isfinite(normal).all() else None
    sun, observer = (_at(nodes_s, time_s, each) for each in geometry.directions())
    return BisectorPath(nodes_s, sun, observer, arc_along(sun + observer), frames)


def _brightening(flashes: Flashes, path: BisectorPath, range_km: Array) -> Brightening | None:
    if not (path.arc_rad[[1, -1]] > path.arc_rad[[0, -2]]).all():
        return None
    peak_rad, sigma_rad, probability = find_peak(
        flashes, np.interp(flashes.time_s, path.time_s, path.arc_rad), range_km
    )
    # Beyond either end of the pass, the path goes straight on.
    after = int(np.clip(np.searchsorted(path.arc_rad, peak_rad), 1, len(path.arc_rad) - 1))
    share = (peak_rad - path.arc_rad[after - 1]) / (path.arc_rad[after] - path.arc_rad[after - 1])
    return Brightening(float(path.time_s[after - 1] + share * np.diff(path.time_s)[after - 1]), sigma_rad, probability)


def _is_known(flashes: Flashes, family: FlashFamily, period_s: float) -> Array:
    """Which of the flashes the family has already. A noisy top can give two ridges."""
    apart_s = np.abs(np.subtract.outer(flashes.time_s, family.time_s))
    apart_rad = np.abs(wrapped(np.subtract.outer(flashes.phase_rad, family.phase_rad)))
    return ((apart_s <= np.diff(family.time_s).min() / 2 + period_s / 4) & (apart_rad < family.width_rad)).any(axis=1)


def _family(flashes: Flashes, known: Array, path: BisectorPath, range_km: Array) -> FlashFamily | None:
    timed = flashes.on_ridge & ~known & (flashes.width_rad < _WIDEST_RAD) & (flashes.height > 2 * flashes.height_sigma)
    if timed.sum() < FEWEST_FLASHES:
        return None
    return FlashFamily(
        time_s=flashes.time_s[timed],
        phase_rad=flashes.phase_rad[timed],
        phase_sigma_rad=flashes.phase_sigma_rad[timed],
        width_rad=flashes.width_rad[timed],
        height=flashes.height[timed],
        contrast=np.log1p(flashes.height / flashes.floor)[timed],
        brightening=_brightening(flashes, path, range_km),
    )


def _count_maxima(period: Period) -> int:
    """Count the peaks of the folded curve, from its faintest phase round to the same."""
    mag = period.folded.model_mag[np.isfinite(period.folded.model_mag)]
    light = np.append(np.roll(-mag, -mag.argmax()), -mag.max())
    return int(np.sum(prominences(light)[1] > _MAXIMUM_SHARE * np.ptp(mag)))


def _flashes_in(one: Pass, series: Series, period_s: float) -> PassFlashes:
    """`series` and `period_s` count time at the telescope, as the period stage does."""
    middle_s = (one.object_time_s[0] + one.object_time_s[-1]) / 2
    time_s = one.object_time_s - middle_s
    at_object = replace(series, time_s=np.interp(series.time_s, one.time_s, time_s))
    fold = Fold(at_object, float(period_s * np.ptp(time_s) / one.time_s[-1]))
    path = _bisector_path(one, time_s)
    families = list[FlashFamily]()
    if fold.step_rad < 2 * np.pi / _FEWEST_SAMPLES_IN_A_CYCLE:
        arc_rad = np.interp(fold.time_at(np.arange(fold.blocks), np.pi), path.time_s, path.arc_rad)
        for ridge in find_ridges(fold, arc_rad):
            flashes = measure_flashes(fold, ridge)
            known = np.any(
                [np.zeros(len(flashes.time_s)), *(_is_known(flashes, each, fold.period_s) for each in families)], axis=0
            )
            family = _family(flashes, known, path, np.interp(flashes.time_s, time_s, one.geometry.range_km))
            families += [family] if family else []
    families.sort(key=lambda family: -family.weight)
    return PassFlashes(one.tai_at(middle_s), fold.period_s, fold.origin, path, families)


def flashes_at(one: Pass, period_s: float) -> PassFlashes:
    """The families of a pass with directions, when it is folded at this period."""
    return _flashes_in(one, lit_series(one), period_s)


def flashes_of(one: Pass, period: Period) -> PassFlashes:
    """The same at the pass's own period, or at twice that if its cycles alternate."""
    series = lit_series(one)
    cycles = 2 if alternates(with_dropouts(series) or series, period.period_s) else 1
    folded = _flashes_in(one, series, cycles * period.period_s)
    return replace(folded, period_sigma_s=cycles * period.sigma_s, maxima=cycles * _count_maxima(period))
