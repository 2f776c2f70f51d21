"""What goes into a spin history, and what comes out."""

import math
from dataclasses import dataclass

from glintpipe.data.significance import SIGNIFICANT_SIGMAS

YEAR_DAYS = 365.25


@dataclass(frozen=True)
class MeasuredPeriod:
    """One pass's apparent period."""

    time_days: float  # from any origin
    period_s: float
    sigma_s: float
    synodic_shift_s: float = 0.0  # NaN if unknown
    ambiguous: bool = False


@dataclass(frozen=True)
class HistoryEntry:
    """A measurement's place in the history."""

    time_days: float
    harmonic: float
    period_s: float
    sigma_s: float
    segment: int  # an index into SpinHistory.segments
    trend_period_s: float
    jump: bool
    outlier: bool
    synodic_shift_s: float = 0.0  # its scale, which `sigma_s` allows for
    trend_sigma_s: float = math.nan
    helped: bool = False  # found only with the other passes' periods as a prior


@dataclass(frozen=True)
class Segment:
    """Consecutive passes, between jumps or reversals of the trend. NaN where there is no slope, or no jump."""

    start_days: float
    end_days: float
    passes: int
    start_period_s: float
    end_period_s: float
    slope_s_per_year: float
    slope_sigma_s_per_year: float
    jump_s: float
    jump_sigma_s: float

    @property
    def trend(self) -> str:
        limit = SIGNIFICANT_SIGMAS * self.slope_sigma_s_per_year
        if abs(self.slope_s_per_year) > limit:
            return "slowing" if self.slope_s_per_year > 0 else "quickening"
        return "steady" if abs(self.slope_s_per_year) <= limit else "unknown"

    @property
    def time_constant_days(self) -> float:
        """The time in which the period grows by a factor of e. It is negative for a spin that quickens."""
        if self.trend in ("steady", "unknown"):
            return math.nan
        return (self.end_days - self.start_days) / math.log(self.end_period_s / self.start_period_s)

    @property
    def time_constant_sigma_days(self) -> float:
        return abs(self.time_constant_days * self.slope_sigma_s_per_year / (self.slope_s_per_year or math.nan))


@dataclass(frozen=True)
class SpinHistory:
    entries: list[HistoryEntry]  # in the order of the measurements
    segments: list[Segment]  # in order of time
