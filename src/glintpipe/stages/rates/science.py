"""Bounds on the rotation rate from the duration of glints: Hinks and Crassidis, Eqs. 23 to 27."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from glintpipe.data.passes import Pass
from glintpipe.stages.glints.science.result import BLENDED, CUT, MISSHAPEN, SATURATED, UNRESOLVED, Glint
from glintpipe.stages.rates.settings import RateAssumptions

# The paper gives its edge angle and its widest miss for this exponent.
_REFERENCE_EXPONENT = 1000.0
_REFERENCE_EDGE_RAD = 0.13048
_REFERENCE_MISS_RAD = 0.10588
# A normal that misses the bisector on a curved path lingers more or less than its speed implies. On simulated
# tumblers, the sweep's relative error and its extremes are these multiples of the edge angle in radians.
_CURVATURE_ERROR = 0.17
_CURVATURE_RANGE = 1.0
_IMPAIRED = {BLENDED, CUT, MISSHAPEN, SATURATED}
_FEWEST_UNRESOLVED = 3  # fewer flashes may all be stars; empirical
MAY_BE_STARS = "so few unresolved flashes may be passing stars, and test no nominal rate"


@dataclass(frozen=True)
class GlintRates:
    """The rates that one glint implies. A value is NaN where it gives no such bound."""

    rate_min_rad_s: float
    rate_max_rad_s: float
    sweep_rad_s: float
    sweep_sigma_rad_s: float
    sweep_min_rad_s: float
    sweep_max_rad_s: float
    bisector_rate_rad_s: float


@dataclass(frozen=True)
class PassRates:
    """Only the lower bound holds for the total rate, as a glint shows one component of it."""

    glints: list[GlintRates] = field(repr=False)
    used: int
    rate_min_rad_s: float
    rate_max_rad_s: float
    nominal_rate_rad_s: float
    note: str
    may_be_stars: bool = False  # all that bounds the rate is a flash or two

    @property
    def excluded_by(self) -> str:
        """The bound beyond which the nominal rate lies: "lower", or "" for none."""
        return "lower" if self.nominal_rate_rad_s < self.rate_min_rad_s and not self.may_be_stars else ""


def _scaled_angle_rad(reference_rad: float, exponent: float) -> float:
    return math.acos(math.cos(reference_rad) ** (_REFERENCE_EXPONENT / exponent))


def edge_angle_rad(exponent: float) -> float:
    """Eq. 26: the angle between normal and bisector at which a glint begins."""
    return _scaled_angle_rad(_REFERENCE_EDGE_RAD, exponent)


def miss_angle_rad(exponent: float) -> float:
    """Eq. 27: the widest miss that still makes a distinct glint."""
    return _scaled_angle_rad(_REFERENCE_MISS_RAD, exponent)


def glint_rate_rad_s(edge_rad: float, miss_rad: float, duration_s: float) -> float:
    """Eq. 23: how fast the angle between normal and bisector changes at the glint's edge."""
    return 2 * (edge_rad**2 - miss_rad**2) / (edge_rad * duration_s)


def rate_bounds(
    duration_min_s: float, duration_max_s: float, lobe_exponent: tuple[float, float], bisector_rate_rad_s: float
) -> tuple[float, float]:
    """Eqs. 24 and 25. As printed, Eq. 24a lacks a factor 2; this follows Eq. 23. NaN gives NaN."""
    broadest, sharpest = lobe_exponent
    slowest = glint_rate_rad_s(edge_angle_rad(sharpest), miss_angle_rad(sharpest), duration_max_s)
    fastest = glint_rate_rad_s(edge_angle_rad(broadest), 0.0, duration_min_s)
    return float(np.maximum(slowest - bisector_rate_rad_s, 0.0)), fastest + bisector_rate_rad_s


def sweep_rad_s(width_s: float, exponent: float) -> float:
    """Return the asymptotic slope of Eq. 17, from the standard deviation in time of a lobe cos^exponent."""
    return 1 / (width_s * math.sqrt(exponent))


def _bisector_rate_rad_s(one: Pass, glint: Glint) -> float:
    """Return the greatest known value during the glint, and at the samples on either side."""
    reach_s = glint.duration_max_s / 2
    first, last = np.searchsorted(one.time_s, [glint.peak_s - reach_s, glint.peak_s + reach_s])
    return float(np.fmax.reduce(one.geometry.bisector_rate_rad_s[max(first - 1, 0) : last + 1]))


def glint_rates(glint: Glint, lobe_exponent: tuple[float, float], bisector_rate_rad_s: float) -> GlintRates:
    broadest, sharpest = lobe_exponent
    middle = math.sqrt(broadest * sharpest)
    sweep = sweep_rad_s(glint.width_s, middle)
    relative_sigma = math.hypot(glint.width_sigma_s / glint.width_s, _CURVATURE_ERROR * edge_angle_rad(middle))
    return GlintRates(
        *rate_bounds(glint.duration_min_s, glint.duration_max_s, lobe_exponent, bisector_rate_rad_s),
        sweep_rad_s=sweep,
        sweep_sigma_rad_s=sweep * relative_sigma,
        sweep_min_rad_s=sweep_rad_s(glint.width_max_s, sharpest) / (1 + _CURVATURE_RANGE * edge_angle_rad(sharpest)),
        sweep_max_rad_s=sweep_rad_s(glint.width_min_s, broadest) * (1 + _CURVATURE_RANGE * edge_angle_rad(broadest)),
        bisector_rate_rad_s=bisector_rate_rad_s,
    )


def nadir_rate_rad_s(one: Pass) -> float:
    """Return the fastest that a nadir-pointing body turns during the pass, or NaN without an orbit."""
    position = one.geometry.position_km
    velocity = one.geometry.velocity_km_s
    if position is not None and velocity is not None:
        return float(np.fmax.reduce(np.linalg.norm(np.cross(position, velocity), axis=1) / (position**2).sum(axis=1)))
    if not one.elements:
        return math.nan
    # Where the object is along its orbit is unknown, so take the rate at perigee.
    orbit = one.elements[-1]
    return orbit.mean_motion_rad_s * math.sqrt((1 + orbit.eccentricity) / (1 - orbit.eccentricity) ** 3)


def pass_rates(one: Pass, glints: Sequence[Glint], assumptions: RateAssumptions) -> PassRates:
    """Each glint's lower bound holds for the total rate, so the greatest does. Impaired glints are a last resort."""
    each = [glint_rates(glint, assumptions.lobe_exponent, _bisector_rate_rad_s(one, glint)) for glint in glints]
    bounded = [(g, rates) for g, rates in zip(glints, each, strict=True) if math.isfinite(rates.rate_min_rad_s)]
    # One star taken for a glint would set the lower bound, and far too high.
    few_unresolved = sum(UNRESOLVED in glint.flags for glint in glints) < _FEWEST_UNRESOLVED
    doubtful = _IMPAIRED | {UNRESOLVED} if few_unresolved else _IMPAIRED
    unimpaired = [rates for glint, rates in bounded if doubtful.isdisjoint(glint.flags)]
    used = unimpaired or [rates for _, rates in bounded]
    lower = max((rates.rate_min_rad_s for rates in used), default=math.nan)
    # An unresolved glint may have been any amount faster than the others, so it leaves no upper bound.
    upper = float(np.max([rates.rate_max_rad_s for _, rates in bounded])) if bounded else math.nan
    notes = []
    if glints and not bounded:
        notes.append("the bisector's rate is unknown: it takes elements, or range and phase columns")
    may_be_stars = bool(bounded) and few_unresolved and all(UNRESOLVED in glint.flags for glint, _ in bounded)
    if may_be_stars:
        notes.append(MAY_BE_STARS)
    elif bounded and not unimpaired:
        notes.append("every glint is flagged, so the bounds are less sure")
    if bounded and math.isnan(upper):
        notes.append("an unresolved glint leaves no upper bound")
    if lower == 0:
        notes.append("the bisector's own motion could account for the glints")
    nominal = assumptions.nominal_rate
    nominal_rad_s = nadir_rate_rad_s(one) if isinstance(nominal, str) else math.nan if nominal is None else nominal
    return PassRates(each, len(used), lower, upper, float(nominal_rad_s), "; ".join(notes), may_be_stars)
