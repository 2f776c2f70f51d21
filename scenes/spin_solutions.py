"""The method any-shape run on simulated passes, and its answer held against the truth."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from glintpipe.data.arrays import Array, angle_between
from glintpipe.data.passes import Pass
from glintpipe.errors import InsufficientData
from glintpipe.geometry.visibility import ComingPass
from glintpipe.stages.flashes.science.families import flashes_of
from glintpipe.stages.flashes.science.result import PassFlashes
from glintpipe.stages.period.science.result import Period
from glintpipe.stages.period.science.search import find_period
from glintpipe.stages.spin_axis.science.any_shape.coming_flashes import ComingFlashes, coming_flashes
from glintpipe.stages.spin_axis.science.any_shape.result import AxisAt, SpinPosterior
from glintpipe.stages.spin_axis.science.any_shape.solve import AnyShape, find_any_shape
from glintpipe.stages.spin_axis.science.cone.solve import usable_passes
from glintpipe.stages.spin_axis.settings import SpinAxis
from scenes import SITE


def period_or_none(one: Pass) -> Period | None:
    with suppress(InsufficientData):
        return find_period(one)
    return None


def period_of(one: Pass) -> float | None:
    return period.period_s if (period := period_or_none(one)) else None


def solved(passes: list[Pass], seed: int = 0) -> AnyShape:
    passes = usable_passes(passes)
    evidence = [flashes_of(one, period) if (period := period_or_none(one)) else None for one in passes]
    return find_any_shape(passes, evidence, SpinAxis(), seed=seed)


def true_rises_mag(one: Pass, period_s: float) -> Array:
    """In the turn about each sample of a pass without noise: the most that the light stands above its running median.

    The median is over a sixth of a turn. Light under a fiftieth of the usual is lost in the sky, as for the camera.
    """
    turn = round(period_s / np.median(np.diff(one.time_s)))
    flux = one.samples.flux + np.median(one.samples.flux) / 50
    return maximum_filter1d(2.5 * np.log10(flux / median_filter(flux, turn // 12 * 2 + 1, mode="nearest")), turn)


@dataclass(frozen=True)
class FlashVerdict:
    forecast: ComingFlashes
    true_mag: Array  # the rise at each time of the forecast

    @property
    def flashes(self) -> Array:
        return self.true_mag >= 0.75

    @property
    def best(self) -> int:
        return self.forecast.best_row

    @property
    def rise_z(self) -> float:
        return float(((self.forecast.rise_mag - self.true_mag) / self.forecast.rise_sigma_mag)[self.best])


def flash_verdicts(
    posterior: SpinPosterior, evidence: dict[int, PassFlashes], later: list[Pass], period_s: float
) -> list[FlashVerdict]:
    """For passes without noise, of which the forecast is given only the directions."""
    if not any(each.families for each in evidence.values()):
        return []
    coming = [
        ComingPass("", SITE, one.elements[0], one.samples.tai_us[::20], one.geometry.take(np.s_[::20]), np.zeros(0))
        for one in later
    ]
    forecasts = coming_flashes(posterior, evidence, coming)
    return [FlashVerdict(each, true_rises_mag(one, period_s)[::20]) for each, one in zip(forecasts, later, strict=True)]


@dataclass(frozen=True)
class Verdict:
    """Of the axis and the period at one time."""

    held: bool = False
    area_deg2: float = np.nan
    error_deg: float = np.inf
    sigma_deg: float = np.nan
    is_spot: bool = False
    period_z: float = np.nan

    @classmethod
    def of(cls, axis: AxisAt | None, period: tuple[float, float], pole: Array, period_s: float) -> "Verdict":
        """A symmetric body's half or quarter turn counts as its period."""
        parts = max(round(period_s / period[0]), 1)
        period_z = (period[0] - period_s / parts) / period[1]
        if axis is None:
            return cls(period_z=period_z)
        angles_deg = np.degrees([angle_between(axis.peak.direction, pole), axis.peak.sigma_rad])
        return cls(axis.region.holds(pole), axis.region.area_deg2, *angles_deg, not axis.is_ambiguous, period_z)

    @property
    def is_confidently_wrong(self) -> bool:
        return self.is_spot and self.error_deg > 3 * self.sigma_deg


def in_the_middle(found: AnyShape, passes: list[Pass], poles: Array, periods_s: Array) -> Verdict:
    """On the middle pass of the best season."""
    posterior, middle = found.best.posterior, len(found.best.passes) // 2
    k, day = (
        [one.start_tai_us for one in passes].index(found.best.passes[middle].start_tai_us),
        posterior.dynamics.days[middle],
    )
    return Verdict.of(posterior.axes_at(np.array([day]))[0], posterior.period_at(day), poles[k], periods_s[k])
