"""What is known of a crossing before its range: when it was seen, from where and in which direction."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from glintpipe.data.arrays import Array, direction_from_angles, unit
from glintpipe.data.filters import band_of
from glintpipe.data.passes import Pass
from glintpipe.data.timescales import SECOND_US, parse_utc
from glintpipe.errors import InsufficientData
from glintpipe.geometry import earth
from glintpipe.geometry.geometry import line_of_sight
from glintpipe.inference.clipping import clipped_fit
from glintpipe.settings.site import Site
from glintpipe.stages.shadow_ranging.settings import ListedEvent

FEWEST_DIRECTIONS = 6  # a cubic's four coefficients, and two more to measure the scatter by
_WINDOWS = (6, 10, 16, 30, 60, 120, 240)
_ROUGHEST_TRACK_RAD = 0.02  # about a degree: no telescope measures so badly


@dataclass(frozen=True)
class Sighting:
    """Vectors are GCRS. The errors are this event's own: those of the settings come on top."""

    tai_us: int  # half light, at the telescope
    kind: str  # "entry" or "exit"
    origin_km: Array
    direction: Array
    time_sigma_s: float = 0.0
    direction_sigma_rad: float = 0.0  # on each axis
    fade_s: float | None = None  # full light to none; it gives the speed through the edge
    origin_km_s: Array | None = None
    turning_rad_s: Array | None = None  # the direction's derivative
    band: str = ""
    turning_sigma_rad_s: float = 0.0  # on each axis

    @cached_property
    def sun_km(self) -> Array:
        return earth.sun_state(np.array([self.tai_us]))[0][0]

    def at(self, range_km: Array | float) -> Array:
        return self.origin_km + np.multiply.outer(range_km, self.direction)


def _cubic(time_s: Array, vectors: Array) -> tuple[Array, Array, float, float]:
    """Value and rate at time zero, and their standard errors. A few wild rows are left out."""
    scale = np.abs(time_s).max()
    design = np.vander(time_s / scale, 4, increasing=True)
    coefficients, kept, scatter = clipped_fit(design, vectors)
    sigma, rate_sigma = scatter * np.linalg.norm(np.linalg.pinv(design[kept])[:2], axis=1)
    return coefficients[0], coefficients[1] / scale, float(sigma), float(rate_sigma / scale)


def smooth_track(time_s: Array, vectors: Array, what: str) -> tuple[Array, Array, float, float]:
    """A measured track at time zero, from as many neighbours as a cubic can follow."""
    known = np.flatnonzero(np.isfinite(vectors).all(axis=1))
    times, first = np.unique(time_s[known], return_index=True)
    if len(times) < FEWEST_DIRECTIONS:
        raise InsufficientData(f"fewer than {FEWEST_DIRECTIONS} {what}: list the event with its own")
    nearest = np.argsort(np.abs(times))[: _WINDOWS[-1]]
    spacing = np.median(np.diff(np.sort(times[nearest])))
    if not times[0] - 2 * spacing <= 0 <= times[-1] + 2 * spacing:
        raise InsufficientData(f"the {what} do not reach the moment of half light: list the event with its own")
    fits = [_cubic(times[nearest[:count]], vectors[known[first[nearest[:count]]]]) for count in _WINDOWS]
    # A small window's error is itself uncertain, so it must win clearly.
    return min(zip(fits, _WINDOWS, strict=True), key=lambda pair: pair[0][2] * (1 + 10 / pair[1]))[0]


def sensor_positions_km(one: Pass) -> Array | None:
    """None for a telescope on the ground."""
    given = one.samples.sensor_km
    return given if given is not None and np.isfinite(given).any() else None


def _band_near(one: Pass, tai_us: int) -> str:
    filters = one.samples.filter
    return "" if filters is None else band_of(str(filters[np.abs(one.samples.tai_us - tai_us).argmin()]))


def sighting_in_pass(one: Pass, tai_us: int, kind: str, time_sigma_s: float, fade_s: float | None = None) -> Sighting:
    """The sighting from the pass's measured directions, and its site or the positions of its sensor."""
    time_s = (one.samples.tai_us - tai_us) / SECOND_US
    if (sensor_km := sensor_positions_km(one)) is not None:
        origin, velocity, *_ = smooth_track(time_s, sensor_km, "positions of the sensor")
    elif one.site is not None:
        origin, velocity, _ = (column[0] for column in earth.site_state(one.site, np.array([tai_us])))
    else:
        raise InsufficientData("no site (set `site`)")
    sight = line_of_sight(one.samples, one.site)
    if sight is None:
        raise InsufficientData("no measured directions (RA and Dec, or azimuth and elevation): list them in `events`")
    direction, turning, sigma, turning_sigma = smooth_track(time_s, sight, "measured directions")
    if sigma > _ROUGHEST_TRACK_RAD or abs(np.linalg.norm(direction) - 1) > _ROUGHEST_TRACK_RAD:
        raise InsufficientData("the measured directions do not form a smooth track")
    return Sighting(
        tai_us=tai_us,
        kind=kind,
        origin_km=origin,
        direction=unit(direction),
        time_sigma_s=time_sigma_s,
        direction_sigma_rad=sigma,
        fade_s=fade_s,
        origin_km_s=velocity,
        turning_rad_s=turning,
        band=_band_near(one, tai_us),
        turning_sigma_rad_s=turning_sigma,
    )


def listed_sighting(event: ListedEvent, site: Site | None, one: Pass | None = None) -> Sighting:
    """`one` is the pass that covers the event, if any: it stands in for a missing direction or place."""
    tai_us = parse_utc(event.utc())
    if event.radec_deg is None and event.azel_deg is None:
        if one is None:
            raise InsufficientData("no photometry covers this event: give it radec_deg or azel_deg")
        return sighting_in_pass(one, tai_us, event.kind, event.time_sigma_s)
    moment = np.array([tai_us])
    if event.sensor_km is not None:
        origin = np.array(event.sensor_km, float)
    elif site is not None:
        origin = earth.site_state(site, moment)[0][0]
    elif one is not None and one.samples.sensor_km is not None:
        time_s = (one.samples.tai_us - tai_us) / SECOND_US
        origin = smooth_track(time_s, one.samples.sensor_km, "positions of the sensor")[0]
    else:
        raise InsufficientData("no site (set the object's `site`, or the event's `site` or `sensor_km`)")
    if event.radec_deg is not None:
        direction = direction_from_angles(*event.radec_deg)
    elif event.azel_deg is not None and site is not None:
        direction = earth.from_horizon(site, moment, np.array([event.azel_deg]))[0]
    else:
        raise InsufficientData("azimuth and elevation need a site: give radec_deg")
    return Sighting(
        tai_us, event.kind, origin, direction, event.time_sigma_s, band=_band_near(one, tai_us) if one else ""
    )
