"""Say what one pass shows of the object's motion."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from glintpipe.data.passes import Pass
from glintpipe.errors import InsufficientData
from glintpipe.stages.period.science.aliases import is_even
from glintpipe.stages.period.science.curve import curve_of
from glintpipe.stages.period.science.result import Period
from glintpipe.stages.period.science.search import find_period, lit_series
from glintpipe.stages.period.science.timing import FEWEST_CYCLES
from glintpipe.stages.period.science.tumbling import Tumble, find_tumble
from glintpipe.stages.period.science.variability import bisector_travel_rad, variability

Motion = Literal["steady", "spinning", "tumbling", "varying", "unknown"]

# Midway, in the logarithm, between the 0.08 mag that MMT-9's non-variable objects stay under and the 0.2 mag that its
# aperiodic ones exceed.
VARYING_MAG = 0.125
_NOISIEST_MAG = 0.36  # a signal-to-noise ratio of 3. More may be a variation that is faster than the cadence.
_BRIEF_EXPOSURE = 0.25  # of the step: the first alias then keeps nine tenths of its amplitude


@dataclass(frozen=True)
class PassMotion:
    motion: Motion
    start_tai_us: int
    span_s: float
    reason: str = ""  # why it has no single period
    scatter_mag: float = math.nan  # about the trend that the changing view explains
    amplitude_mag: float = math.nan
    tumble: Tumble | None = None
    rival_s: float = math.nan  # another period that the data allow
    aliased_below_s: float = math.nan  # a spin faster than this would look like a slower one

    @property
    def longest_period_s(self) -> float:
        return self.span_s / FEWEST_CYCLES


def find_motion(one: Pass, range_s: tuple[float, float] | None = None) -> tuple[PassMotion, Period | None]:
    """Return the motion, and the period of a pass that is spinning. `range_s` says that the object has one period."""
    try:
        series = lit_series(one)
    except InsufficientData as shortfall:
        return PassMotion("unknown", one.start_tai_us, float(one.time_s[-1]), str(shortfall)), None
    period = None
    reason = ""
    try:
        period = find_period(one, range_s)
    except InsufficientData as shortfall:
        reason = str(shortfall)
    curve = curve_of(series)
    varied = variability(one, series)
    tumble = None
    if varied.scatter_mag > VARYING_MAG and not (range_s and period):
        tumble = find_tumble(curve, bisector_travel_rad(one, series)[-1])
    motion: Motion
    if tumble:
        motion = "tumbling"
        period = None
        reason = "the curve has two independent periods"
    elif period:
        motion = "spinning"
    elif varied.scatter_mag > VARYING_MAG:
        motion = "varying"
    else:
        motion = "steady" if varied.noise_mag < _NOISIEST_MAG else "unknown"
    is_brief = 0 < np.median(series.exposure_s) < _BRIEF_EXPOSURE * curve.cadence_s
    return PassMotion(
        motion=motion,
        start_tai_us=one.start_tai_us,
        span_s=curve.span_s,
        reason=reason,
        scatter_mag=varied.scatter_mag,
        # Without a period, it is that of a sinusoid with the same scatter.
        amplitude_mag=period.amplitude_mag if period else math.sqrt(8) * varied.scatter_mag,
        tumble=tumble,
        rival_s=period.rival_s if period and period.ambiguous else math.nan,
        aliased_below_s=2 * curve.cadence_s if period and is_brief and is_even(curve) and not range_s else math.nan,
    ), period
