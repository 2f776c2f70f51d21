"""What the figures need of the spin axis."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from glintpipe.data.arrays import Array, evenly_chosen
from glintpipe.data.passes import Pass
from glintpipe.data.timescales import SECOND_US
from glintpipe.inference.sky import Region
from glintpipe.stages.flashes.science.result import PassFlashes
from glintpipe.stages.spin_axis.science.any_shape.convex.fit import ConvexFit
from glintpipe.stages.spin_axis.science.any_shape.convex.mesh import Shape
from glintpipe.stages.spin_axis.science.any_shape.season import Season
from glintpipe.stages.spin_axis.science.any_shape.solve import dates_of
from glintpipe.stages.spin_axis.science.candidate import Candidate
from glintpipe.stages.spin_axis.science.cone.circles import Cone
from glintpipe.stages.spin_axis.science.cone.peaks import PeakPairs
from glintpipe.stages.spin_axis.science.cone.solve import ConeSolution

_MOST_PASSES = 6
_MOST_DOTS = 4000
TURNS_SHOWN = 4
_WIDEST_STEP_RAD = 0.6  # of the spin: a line is not drawn across more


@dataclass(frozen=True)
class Excerpt:
    """A few turns of one pass."""

    night: str
    time_s: Array
    mag: Array
    model: Array | None = None  # rows of time and magnitude, with NaN where the line breaks


@dataclass(frozen=True)
class Circles:
    cone: Cone
    pairs: list[tuple[str, PeakPairs]]  # each with its night
    blanks: list[Array]  # the bisectors of the passes that showed no double peak
    shown: list[tuple[Excerpt, PeakPairs]]

    @classmethod
    def of(cls, axes: ConeSolution) -> Self:
        paired = [(k, peak_pairs) for k, peak_pairs in enumerate(axes.peak_pairs) if peak_pairs]
        shown = []
        for k, peak_pairs in evenly_chosen(paired, _MOST_PASSES):
            data = axes.data.of_source(k)
            turn = (data.time_s - peak_pairs.time_s[0]) / peak_pairs.period_s + 0.5
            data = data.take((turn > 0) & (turn < TURNS_SHOWN))
            shown.append((Excerpt(axes.passes[k].night, data.time_s, data.mag(data.measured)), peak_pairs))
        return cls(
            axes.cone,
            [(axes.passes[k].night, peak_pairs) for k, peak_pairs in paired],
            list(axes.blanks.values()),
            shown,
        )


@dataclass(frozen=True)
class AxisPath:
    dates: str
    is_ambiguous: bool
    is_best: bool
    nights: list[str]
    axes: list[Candidate]
    periods_s: Array  # rows of value and standard error
    orbit_normals: Array | None

    @classmethod
    def of(cls, season: Season, *, is_best: bool) -> Self:
        orbit = season.posterior.dynamics.orbit
        return cls(
            dates_of(season.passes),
            season.is_ambiguous,
            is_best,
            [one.night for one in season.nights],
            [Candidate(one.axis.peak.direction, one.axis.peak.covariance, 0.0) for one in season.nights],
            np.transpose([season.posterior.period_at(one.day) for one in season.nights]),
            np.array([orbit.normal_at(one.day) for one in season.nights]) if orbit else None,
        )


def folded_passes(season: Season) -> list[tuple[Excerpt, PassFlashes]]:
    """For choice those on which a family rises and fades, and then the longest. Times count from their middles."""
    with_families = [k for k, each in season.flashes.items() if each.families]
    with_families.sort(
        key=lambda k: (any(each.peak_s is not None for each in season.flashes[k].families), len(season.passes[k]))
    )
    found = []
    for k in sorted(with_families[-_MOST_PASSES:]):
        one = season.passes[k]
        flashes = season.flashes[k]
        faintest_first = np.argsort(-np.nan_to_num(one.mag, nan=99))[:: len(one) // _MOST_DOTS + 1]
        time_s = one.object_time_s - (flashes.middle_tai_us - one.start_tai_us) / SECOND_US
        found.append((Excerpt(one.night, time_s[faintest_first], one.mag[faintest_first]), flashes))
    return found


def convex_curves(fit: ConvexFit, passes: list[Pass]) -> list[Excerpt]:
    data = fit.curves.data
    measured, model = data.mag(data.measured), data.mag(fit.model)
    found = []
    for k in evenly_chosen(range(len(passes)), _MOST_PASSES):
        rate_rad_s = fit.spin.rates_rad_s[k]
        rows = data.rows_of(k)
        rows = rows[np.abs(data.time_s[rows] - data.time_s[rows[len(rows) // 2]]) * rate_rad_s < TURNS_SHOWN * np.pi]
        time_s = data.time_s[rows] - data.time_s[rows[0]]
        order = np.argsort(fit.curves.curve[rows], kind="stable")
        steps_rad = np.diff(time_s[order]) * rate_rad_s
        breaks = 1 + np.flatnonzero((steps_rad > _WIDEST_STEP_RAD) | (np.diff(fit.curves.curve[rows][order]) != 0))
        line = np.insert([time_s[order], model[rows][order]], breaks, np.nan, axis=1)
        found.append(Excerpt(passes[k].night, time_s, measured[rows], line))
    return found


@dataclass
class PlotData:
    """Each method fills in its own part."""

    candidates: dict[str, list[Candidate]] = field(default_factory=dict)  # by method
    circles: Circles | None = None
    region: Region | None = None
    evidence: dict[str, tuple[int, Region]] = field(default_factory=dict)  # by kind, with its number of passes
    folds: list[tuple[Excerpt, PassFlashes]] = field(default_factory=list)
    paths: list[AxisPath] = field(default_factory=list)
    shape: Shape | None = None
    convex_curves: list[Excerpt] = field(default_factory=list)
