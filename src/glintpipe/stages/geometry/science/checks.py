"""Whether elements and site agree with what the file itself says, and the likely cause if not."""

from dataclasses import dataclass

import numpy as np

from glintpipe.data.arrays import Array, angle_between, dot
from glintpipe.data.elements import ElementSet
from glintpipe.data.passes import Geometry
from glintpipe.data.photometry import Samples
from glintpipe.data.timescales import DAY_US, SECOND_US
from glintpipe.errors import InsufficientData
from glintpipe.geometry import earth
from glintpipe.geometry.geometry import from_elements, line_of_sight
from glintpipe.settings.site import Site

FRESH_DAYS = 3.0  # empirical: elements as young as this are seldom more than a few km off
OLDEST_UNCHECKED_DAYS = 30.0  # empirical: older elements may put the object anywhere along its pass
RANGE_TOLERANCE = 0.005  # of the range; a position error of this size turns the view by 0.3 degrees
ANGLE_TOLERANCE_DEG = 1.0  # MMT-9's own phase column is off by up to half of this
_CHECKED_SAMPLES = 200
_WRONG_SITE = "the site is likely wrong"
_FEWEST_RANGES_FOR_SITE = 5  # more than a site's unknowns
_LOWEST_SIGHT_SINE = -0.03  # 2 deg under the horizon, for refraction and a mountain's height
_SAME_RANGE_SHARE = 0.05  # empirical: elements that are some days old still give the range as well as this
_MOST_SHADOWED_SHARE = 0.9  # empirical, of a pass: an object is seldom followed further into the shadow


@dataclass(frozen=True)
class ElementCheck:
    """How the nearest element set fared."""

    elements: ElementSet | None
    usable: bool
    warnings: tuple[str, ...] = ()
    range_residual_km: float = np.nan
    wrong_site: bool = False


def _worst(differences: Array) -> float:
    """The largest size, but for a few wild cells; NaN if there is none."""
    sizes = np.abs(differences[np.isfinite(differences)])
    return float(np.percentile(sizes, 95)) if len(sizes) else np.nan


def _fit_site(site: Site, tai_us: Array, position_km: Array, range_km: Array) -> tuple[Site, float]:
    """The site, near the stated one, that explains the ranges best, and what it leaves."""
    fixed = earth.rotate(earth.itrs_to_gcrs(tai_us).swapaxes(1, 2), position_km)
    for _ in range(12):
        offset = fixed - earth.site_itrs_km(site)
        distance = np.linalg.norm(offset, axis=1)
        level = earth.horizon_axes(site)[:2]
        step = np.linalg.lstsq(-offset @ level.T / distance[:, None], range_km - distance, rcond=1e-6)[0]
        latitude, longitude, _ = earth.geodetic(earth.site_itrs_km(site) + np.clip(step, -1000, 1000) @ level)
        site = Site(float(latitude), float(longitude), site.height_m)
    return site, _worst(range_km - distance)


def _fit_delay(elements: ElementSet, site: Site, tai_us: Array, range_km: Array) -> tuple[float, float]:
    """The shift of the clock that explains the ranges best, and what it leaves."""
    delay_s = 0.0
    for _ in range(6):
        now, later = (from_elements(elements, tai_us + round((delay_s + k) * SECOND_US), site).range_km for k in (0, 1))
        rate = later - now
        delay_s += float(np.clip(rate @ (range_km - now) / (rate @ rate + 1e-12), -300, 300))
    return delay_s, _worst(range_km - now)


def _likely_cause(elements: ElementSet, site: Site | None, samples: Samples, seen: Geometry, age_days: float) -> str:
    # Old elements mimic a moved site or a wrong clock, so only fresh ones can show either.
    if age_days > FRESH_DAYS:
        return f"the elements, {age_days:.0f} days from the pass, are likely stale"
    known = np.zeros(len(samples), bool) if samples.range_km is None else samples.range_km > 0
    if site is not None and known.sum() >= _FEWEST_RANGES_FOR_SITE:
        assert samples.range_km is not None and seen.position_km is not None
        times = samples.tai_us[known]
        ranges = samples.range_km[known]
        tolerance = RANGE_TOLERANCE * float(np.median(ranges))
        better, site_left = _fit_site(site, times, seen.position_km[known], ranges)
        delay_s, delay_left = _fit_delay(elements, site, times, ranges)
        if site_left < min(tolerance, delay_left / 3):
            place = f"latitude {better.latitude_deg:.2f}, longitude {better.longitude_deg:.2f}"
            return f"{_WRONG_SITE}, as the file's ranges fit {place} (set `site`)"
        if delay_left < tolerance:
            suspects = "the clock, a manoeuvre since the elements, or the site"
            return f"the ranges fit {delay_s:+.1f} s later: suspect {suspects}"
    return "suspect the site (longitude is east positive), the time zone or the elements"


def _below_horizon(site: Site, samples: Samples, observer: Array) -> bool:
    return bool(np.nanmedian(dot(earth.site_state(site, samples.tai_us)[2], -observer)) < _LOWEST_SIGHT_SINE)


def check_measured(site: Site, samples: Samples, geometry: Geometry) -> None:
    """Measured directions need no elements, but they do need the right site and clock."""
    stated = np.full(len(samples), np.nan) if samples.phase_deg is None else samples.phase_deg
    off = min(_worst(phase_deg - geometry.phase_deg) for phase_deg in (stated, 180 - stated))
    if _below_horizon(site, samples, geometry.directions()[1]):
        raise InsufficientData("the measured directions lie below the horizon: suspect the site or the time zone")
    if off > ANGLE_TOLERANCE_DEG:
        raise InsufficientData(
            f"the measured directions give a phase {off:.1f} deg off the file's: suspect the site or the time zone"
        )


def check(elements: ElementSet, site: Site | None, samples: Samples, geometry: Geometry) -> ElementCheck:
    rows = np.unique(np.linspace(0, len(samples) - 1, _CHECKED_SAMPLES).astype(int))
    samples, seen = samples.take(rows), geometry.take(rows)
    _, observer = seen.directions()
    age_days = abs(int(samples.tai_us[len(rows) // 2]) - elements.epoch_tai_us) / DAY_US
    conflicts, warnings = [], []
    confirmed = False
    residual = np.nan

    if samples.range_km is not None and (samples.range_km > 0).any():
        ranges = np.where(samples.range_km > 0, samples.range_km, np.nan)
        for factor in (1000, 0.001):
            if abs(np.nanmedian(ranges / seen.range_km) / factor - 1) < _SAME_RANGE_SHARE:
                warnings.append(f"the file's ranges are {factor:g} times the computed ones: their unit is wrong")
                ranges = ranges / factor
        residual = _worst(ranges - seen.range_km)
        confirmed = residual <= RANGE_TOLERANCE * np.median(seen.range_km)
        if not confirmed:
            conflicts.append(f"the computed range is {residual:.0f} km off the file's")
    if samples.phase_deg is not None and (off := _worst(samples.phase_deg - seen.phase_deg)) > ANGLE_TOLERANCE_DEG:
        if _worst(180 - samples.phase_deg - seen.phase_deg) <= ANGLE_TOLERANCE_DEG:
            warnings.append("the file's phase column holds the elongation; the computed phase is used")
        else:
            conflicts.append(f"the computed phase is {off:.1f} deg off the file's")
    if (sight := line_of_sight(samples, site)) is not None:
        off = _worst(np.degrees(angle_between(sight, -observer)))
        confirmed |= off <= ANGLE_TOLERANCE_DEG
        if off > ANGLE_TOLERANCE_DEG:
            conflicts.append(f"the computed direction is {off:.1f} deg off the measured one")
    if site is not None and _below_horizon(site, samples, observer):
        conflicts.append("the object would be below the horizon")

    if conflicts:
        cause = _likely_cause(elements, site, samples, seen, age_days)
        return ElementCheck(elements, False, (f"{conflicts[0]}; {cause}",), residual, cause.startswith(_WRONG_SITE))
    if not confirmed and age_days > OLDEST_UNCHECKED_DAYS:
        return ElementCheck(elements, False, (f"the nearest elements are stale, {age_days:.0f} days from the pass",))
    if not confirmed and age_days > FRESH_DAYS:
        warnings.append(f"the elements are {age_days:.0f} days from the pass, with no range column to check them")
    if np.mean(seen.sunlit == 0) > _MOST_SHADOWED_SHARE:
        warnings.append("the object would be in the Earth's shadow: suspect the clock or the elements")
    if not earth.orientation_is_tabulated(samples.tai_us):
        warnings.append("the pass lies outside the IERS table, so the site may be 0.4 km off: update astropy-iers-data")
    return ElementCheck(elements, True, tuple(warnings), residual)
