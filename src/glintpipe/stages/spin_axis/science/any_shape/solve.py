"""The spin of an object of unknown shape, season by season."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.passes import Pass
from glintpipe.data.timescales import DAY_US
from glintpipe.errors import InsufficientData
from glintpipe.inference.sky import WHOLE_SKY_DEG2
from glintpipe.model.precession import OrbitPlane
from glintpipe.settings.sun import SunMag
from glintpipe.stages.flashes.science.result import PassFlashes
from glintpipe.stages.spin_axis.science.any_shape.convex.search import Progress
from glintpipe.stages.spin_axis.science.any_shape.posterior import NO_GEOMETRY, TURNING_PART
from glintpipe.stages.spin_axis.science.any_shape.season import Season
from glintpipe.stages.spin_axis.science.any_shape.season_fit import fit_season, scans
from glintpipe.stages.spin_axis.settings import SpinAxis

_LONGEST_SEASON_DAYS = 120  # unknown torques turn a built object's axis by tens of degrees in this time
# Over more than one round of the fastest precession, too many strengths of it would fit a few passes.
_MOST_PRECESSION_RAD, _GREATEST_ELLIPTICITY = 2 * np.pi, 0.5
_DOUBTFUL = 0.2  # another cause of the flashes that is so probable is named: ten times its prior probability
_DOUBTS = {
    TURNING_PART: "the flashes also fit a controlled satellite whose antenna turns about the vertical",
    NO_GEOMETRY: "the flashes keep time as if the view did not change, so check the site, the clock and the elements",
}


@dataclass(frozen=True)
class AnyShape:
    seasons: list[Season]  # in order of time
    notes: list[tuple[str, str]]  # status and reason
    ambiguities: list[str]  # a sentence for each season whose region is not one spot

    @property
    def best(self) -> Season:
        """The season with the smallest region, of those that are not ambiguous if there are any."""
        return min(self.seasons, key=lambda one: (one.is_ambiguous, one.posterior.region.area_deg2))


def dates_of(passes: Sequence[Pass]) -> str:
    return " to ".join(sorted({passes[0].night, passes[-1].night}))


def seasons_of(days: Array, longest_days: float) -> list[Array]:
    """The places in `days` of each. A run that is too long is cut at its widest gap, for choice near its middle."""
    if days[-1] - days[0] <= longest_days:
        return [np.arange(len(days))]
    before = np.arange(1, len(days))
    cut = 1 + int(np.argmax(np.diff(days) * (before * before[::-1]) ** 0.1))
    return seasons_of(days[:cut], longest_days) + [cut + places for places in seasons_of(days[cut:], longest_days)]


def _longest_season_days(passes: list[Pass], flashes: dict[int, PassFlashes], settings: SpinAxis) -> float:
    # Nothing turns an asteroid's axis, and a scan counts the turns through all passes.
    if settings.surface != "glossy" or scans(passes, flashes, settings.period_s):
        return np.inf
    periods_s = [each.period_s for each in flashes.values()] or settings.period_s
    if not periods_s or (orbit := OrbitPlane.of(passes, passes[0].start_tai_us)) is None:
        return _LONGEST_SEASON_DAYS
    fastest_rad_day = _GREATEST_ELLIPTICITY * orbit.precession_rad_day(float(np.median(periods_s)))
    return min(_LONGEST_SEASON_DAYS, _MOST_PRECESSION_RAD / fastest_rad_day)


def _doubts(season: Season) -> str:
    return "; and ".join(_DOUBTS[cause] for cause, chance in season.other_causes.items() if chance > _DOUBTFUL)


def _ambiguity(season: Season) -> str:
    area_deg2 = season.posterior.region.area_deg2
    size = f"{area_deg2:.0f} square degrees ({area_deg2 / WHOLE_SKY_DEG2:.1%} of the sky)"
    return f"the axis is ambiguous: its 95 % region covers {size}, and is not one spot"


def _labelled(progress: Progress, label: str) -> Progress:
    return lambda text: progress(label + text)


def find_any_shape(
    passes: Sequence[Pass],
    flashes: Sequence[PassFlashes | None],
    settings: SpinAxis,
    sun_mag: SunMag = None,
    *,
    seed: int = 0,
    progress: Progress = lambda _: None,
    fit: Callable[..., Season] = fit_season,
) -> AnyShape:
    """Every pass must have directions. `flashes` is None for a pass with no period."""
    order = np.argsort([one.start_tai_us for one in passes], kind="stable")
    passes = [passes[k] for k in order]
    known = {place: each for place, k in enumerate(order) if (each := flashes[k])}
    runs = seasons_of(
        np.array([one.start_tai_us for one in passes]) / DAY_US, _longest_season_days(passes, known, settings)
    )
    found = AnyShape([], [], [])
    for number, run in enumerate(runs, 1):
        own = [passes[k] for k in run]
        own_flashes = {place: known[k] for place, k in enumerate(run) if k in known}
        label = f"season {number} of {len(runs)}: " if len(runs) > 1 else ""
        when = f"{dates_of(own)}: " if len(runs) > 1 else ""
        try:
            season = fit(own, own_flashes, settings, sun_mag, seed, _labelled(progress, label))
        except InsufficientData as shortfall:
            found.notes.append(("skipped", f"{when}{shortfall}"))
            continue
        found.seasons.append(season)
        if own_flashes and not season.flashes and not scans(own, own_flashes, settings.period_s):
            reason = "`period_s` excludes every multiple of the passes' own periods, so their flashes are not used"
            found.notes.append(("warning", when + reason))
        if doubts := _doubts(season):
            found.notes.append(("warning", f"{when}there may be no spin axis: {doubts}"))
        elif season.is_ambiguous:
            found.ambiguities.append(when + _ambiguity(season))
    if not found.seasons:
        raise InsufficientData(found.notes[-1][1])
    if len(runs) > 1:
        found.notes.append(("warning", f"the passes span seasons; the candidates are of {dates_of(found.best.passes)}"))
    return found
