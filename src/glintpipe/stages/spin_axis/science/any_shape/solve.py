"""The spin of an object of unknown shape, season by season."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from glintpipe.data.arrays import Array, angle_between, unit
from glintpipe.data.passes import Pass, direction_sigma_rad
from glintpipe.data.timescales import DAY_US
from glintpipe.errors import InsufficientData
from glintpipe.settings.sun import SUN_MAG
from glintpipe.stages.spin_axis.science.any_shape.curves import Curves, curves_of
from glintpipe.stages.spin_axis.science.any_shape.errors import Solution, SpinAt, solutions_of
from glintpipe.stages.spin_axis.science.any_shape.fit import Fit
from glintpipe.stages.spin_axis.science.any_shape.season import scans, spins_of
from glintpipe.stages.spin_axis.science.any_shape.verdict import require_axis, require_spin
from glintpipe.stages.spin_axis.settings import SpinAxis

_FEWEST_PASSES = 2
_LONGEST_SEASON_DAYS = 120  # torques turn a built object's axis by tens of degrees in this time


@dataclass(frozen=True)
class NightlySpin:
    night: str
    epoch_utc: str
    spin: SpinAt
    orbit_normal: Array | None

    @property
    def from_orbit_normal_deg(self) -> float:
        normal = np.full(3, np.nan) if self.orbit_normal is None else self.orbit_normal
        return float(np.degrees(angle_between(self.spin.candidate.pole, normal)))


@dataclass(frozen=True)
class Season:
    """A run of passes that one smooth history of the spin holds for."""

    passes: list[Pass]
    curves: Curves
    solutions: list[Solution]  # best first

    @property
    def allowed(self) -> list[Solution]:
        return [each for each in self.solutions if not each.candidate.separated]

    @property
    def fit(self) -> Fit:
        """The best, with every sample."""
        return replace(self.solutions[0].fit, curves=self.curves)

    def nightly(self) -> Iterator[NightlySpin]:
        nights = np.array([one.night for one in self.passes])
        for night in np.unique(nights):
            own = np.flatnonzero(nights == night)
            time_s, geometry = float(self.curves.middles_s[own].mean()), self.passes[own[0]].geometry
            place, motion = geometry.position_km, geometry.velocity_km_s
            normal = None if place is None or motion is None else unit(np.cross(place[0], motion[0]))
            yield NightlySpin(str(night), self.curves.data.utc_at(time_s), self.solutions[0].at(time_s), normal)


@dataclass(frozen=True)
class AnyShape:
    seasons: list[Season]  # those that give an axis, in order of time
    notes: list[tuple[str, str]]  # status and reason

    @property
    def chief(self) -> Season:
        """The best determined."""
        return min(self.seasons, key=lambda one: (len(one.allowed) > 1, one.solutions[0].candidate.sigma_deg))


def dates_of(passes: Sequence[Pass]) -> str:
    return " to ".join(sorted({passes[0].night, passes[-1].night}))


def seasons_of(passes: Sequence[Pass]) -> list[Array]:
    """The places in `passes` of each: a run that is too long is cut at its widest gap, for choice near its middle."""
    days = np.array([one.start_tai_us for one in passes]) / DAY_US
    if days[-1] - days[0] <= _LONGEST_SEASON_DAYS:
        return [np.arange(len(days))]
    before = np.arange(1, len(days))
    cut = 1 + int(np.argmax(np.diff(days) * (before * before[::-1]) ** 0.1))
    return seasons_of(passes[:cut]) + [cut + places for places in seasons_of(passes[cut:])]


def _halves(passes: list[Pass], periods_s: Array, settings: SpinAxis, sun_mag: float) -> Iterator[Solution]:
    for own in (slice(0, None, 2), slice(1, None, 2)) if len(passes) >= 2 * _FEWEST_PASSES else ():
        with suppress(InsufficientData):
            fits = spins_of(curves_of(passes[own], settings.offsets, sun_mag), periods_s[own], settings)
            yield solutions_of(fits[:1], direction_sigma_rad(passes[own]))[0]


def fit_season(passes: list[Pass], periods_s: Array, settings: SpinAxis, sun_mag: float = SUN_MAG) -> Season:
    """The passes must be in order of time."""
    if len(passes) < _FEWEST_PASSES:
        raise InsufficientData("one pass shows too few sides of an unknown shape to fix its axis: add another")
    curves = curves_of(passes, settings.offsets, sun_mag)
    fits = spins_of(curves, periods_s, settings)
    require_spin(replace(fits[0], curves=curves))
    solutions = solutions_of(fits, direction_sigma_rad(passes))
    require_axis(solutions, _halves(passes, periods_s, settings, sun_mag))
    return Season(passes, curves, solutions)


def find_any_shape(
    passes: Sequence[Pass], periods_s: Sequence[float | None], settings: SpinAxis, sun_mag: float = SUN_MAG
) -> AnyShape:
    """`periods_s` has each pass's apparent period, or None. Every pass must have directions."""
    order = np.argsort([one.start_tai_us for one in passes], kind="stable")
    passes, periods = [passes[k] for k in order], np.array([periods_s[k] or np.nan for k in order])
    runs = seasons_of(passes)
    # Nothing turns a rock's axis, and a scan counts the turns through all passes.
    lasting = settings.surface != "glossy" or scans(curves_of(passes, "pass", sun_mag), periods, settings.period_s)
    if lasting or len(runs) == 1:
        return _with_warnings(AnyShape([fit_season(passes, periods, settings, sun_mag)], []))
    seasons, notes = list[Season](), list[tuple[str, str]]()
    if lone := sum(len(run) for run in runs if len(run) < _FEWEST_PASSES):
        notes.append(("skipped", f"{lone} of {len(passes)} passes lie months from any other, and give no axis"))
    for run in (run for run in runs if len(run) >= _FEWEST_PASSES):
        own = [passes[k] for k in run]
        try:
            seasons.append(fit_season(own, periods[run], settings, sun_mag))
        except InsufficientData as shortfall:
            notes.append(("skipped", f"{dates_of(own)}: {shortfall}"))
    if not seasons:
        raise InsufficientData("no season of passes gives an axis. " + "; ".join(reason for _, reason in notes))
    found = AnyShape(seasons, notes)
    notes.append(("warning", f"the passes span seasons; the candidates are of {dates_of(found.chief.passes)}"))
    return _with_warnings(found)


def _with_warnings(found: AnyShape) -> AnyShape:
    for season in found.seasons:
        if (count := len(season.allowed)) > 1:
            when = f"{dates_of(season.passes)}: " if len(found.seasons) > 1 else ""
            found.notes.append(("warning", f"{when}the axis is ambiguous: {count} candidates fit the data"))
    return found
