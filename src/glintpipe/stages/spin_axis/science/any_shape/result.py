"""What is found of a season's spin."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.timescales import DAY_US
from glintpipe.inference.sky import Peak, Region
from glintpipe.inference.trend import median_and_sigma
from glintpipe.stages.spin_axis.science.any_shape.dynamics import PoleHistories, SeasonDynamics
from glintpipe.stages.spin_axis.science.candidate import NEGLIGIBLE_PROBABILITY, VAGUEST_RAD

_MOST_PEAKS = 4


@dataclass(frozen=True)
class AxisAt:
    """The posterior at one time."""

    region: Region
    peak: Peak  # the season's best, followed to this time

    @property
    def is_ambiguous(self) -> bool:
        return not self.region.is_one_spot(self.peak)

    @property
    def is_likely(self) -> bool:
        """Whether one direction is more likely than not."""
        return self.peak.probability > 0.5 and self.peak.sigma_rad < VAGUEST_RAD


@dataclass(frozen=True)
class SpinPosterior:
    """Weighted histories of the axis and the rate. This is what the forecast is given."""

    epoch_tai_us: int
    dynamics: SeasonDynamics
    paths: PoleHistories
    log_rates: Array  # (passes, n)
    weights: Array
    blur_rad: float  # in each direction: the error of the method's approximations, and of the passes' directions

    def days_to(self, tai_us: Array) -> Array:
        return (tai_us - self.epoch_tai_us) / DAY_US

    def tai_at(self, day: float) -> int:
        return self.epoch_tai_us + round(day * DAY_US)

    @property
    def pass_tai_us(self) -> Array:
        return np.array([self.tai_at(day) for day in self.dynamics.days])

    @cached_property
    def region(self) -> Region:
        """At the epoch."""
        return Region(self.paths.poles.T, self.weights, self.blur_rad)

    @cached_property
    def peaks(self) -> list[Peak]:
        """The likeliest first. Each has one length of the turn."""
        best, *others = self.region.peaks(_MOST_PEAKS, self.paths.period_s)
        return [best, *(each for each in others if each.probability > NEGLIGIBLE_PROBABILITY)]

    def axes_at(self, days: Array, rng: np.random.Generator | None = None) -> list[AxisAt]:
        """Outside the season, give `rng` for the process noise."""
        regions = (
            Region(poles.T, self.weights, self.blur_rad) for poles in self.dynamics.poles_at(self.paths, days, rng)
        )
        return [AxisAt(region, region.peak_among(self.peaks[0].members)) for region in regions]

    def log_rates_at(self, day: float) -> Array:
        """Within the season."""
        weights = np.array([np.interp(day, self.dynamics.days, each) for each in np.eye(len(self.log_rates))])
        return weights @ self.log_rates

    def turn_s(self, peak: Peak) -> float:
        """The approximate length of the turn that a peak's samples share."""
        return float(self.paths.period_s[peak.members][0])

    @cached_property
    def credible(self) -> Array:
        """Which samples lie in the 95 % region, and count the turns as the best peak does."""
        return (self.paths.period_s == self.turn_s(self.peaks[0])) & (self.region.densities >= self.region.level())

    def period_at(self, day: float, peak: Peak | None = None) -> tuple[float, float]:
        """The sidereal period and its standard error: if the axis is at this peak, or else wherever it may be."""
        chosen = peak.members if peak else self.credible
        return median_and_sigma(2 * np.pi / np.exp(self.log_rates_at(day)), self.weights * chosen)

    def drift_s_per_day(self, peak: Peak) -> tuple[float, float]:
        """The period's mean change through the season, and its standard error."""
        first_s, last_s = 2 * np.pi / np.exp(self.log_rates[[0, -1]])
        return median_and_sigma((last_s - first_s) / self.dynamics.span_days, self.weights * peak.members)
