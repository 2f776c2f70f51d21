"""The magnitude all over a site's sky, for a satellite at the campaign's usual height and heading."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from glintpipe.data.arrays import Array, angle_between, direction_from_angles, dot, unit
from glintpipe.data.passes import Geometry, Pass
from glintpipe.errors import InsufficientData
from glintpipe.geometry import earth
from glintpipe.stages.predictions.science.magnitudes import Predictor

AZIMUTHS_DEG, ELEVATIONS_DEG = np.arange(0.0, 361, 4), np.arange(10.0, 90, 2)  # azimuths count from the Sun's
_DEPRESSION_PERCENTILES = (15, 50, 85)


@dataclass(frozen=True)
class Sky:
    height_km: float
    heading_deg: float | None  # of the last pass, from the Sun's azimuth; None where the law does not need it
    mags: dict[int, Array]  # (elevations, azimuths), by the Sun's elevation in degrees


def _mags(predictor: Predictor, height_km: float, heading_deg: float, sun_deg: float) -> Array:
    """The site stands on the equator, with the Sun due north, as the first axis of `direction_from_angles`."""
    local = np.array([[0.0, 0, 1], [0, 1, 0], [1, 0, 0]])
    sight = direction_from_angles(*(each.ravel() for each in np.meshgrid(AZIMUTHS_DEG, ELEVATIONS_DEG))) @ local
    radius_km = earth.EQUATORIAL_RADIUS_KM
    rise_km = radius_km * sight[:, 0]
    range_km = np.sqrt(rise_km**2 + height_km * (2 * radius_km + height_km)) - rise_km
    position_km = range_km[:, None] * sight + [radius_km, 0, 0]
    sun = np.tile(direction_from_angles(0, sun_deg) @ local, (len(sight), 1))
    ones = np.ones(len(sight))
    velocity = np.cross(np.cross([1, 0, 0], direction_from_angles(heading_deg, 0) @ local), position_km)
    phase_deg = np.degrees(angle_between(sun, -sight))
    geometry = Geometry("table", range_km, phase_deg, 0 * ones, ones, ones, sun, -sight, position_km, velocity)
    return predictor.at(geometry).mag.reshape(len(ELEVATIONS_DEG), -1)


def sky_of(predictor: Predictor, passes: Sequence[Pass]) -> Sky:
    aims = predictor.law.primary.towards, predictor.law.secondary.towards
    if not all(isinstance(each, str) for each in aims):
        raise InsufficientData("a law with a fixed direction gives another sky at each hour, so none is drawn")
    heights_km, suns_deg = [], []
    heading_deg = 0.0
    for one in passes:
        geometry = one.geometry
        k = len(one) // 2
        if one.site and geometry.position_km is not None and geometry.velocity_km_s is not None:
            place_km, _, up = (each[0] for each in earth.site_state(one.site, one.samples.tai_us[[k]]))
            sun = geometry.directions()[0][k]
            velocity = geometry.velocity_km_s[k]
            heights_km.append(np.linalg.norm(geometry.position_km[k]) - np.linalg.norm(place_km))
            suns_deg.append(np.degrees(np.arcsin(dot(sun, up))))
            right = unit(np.cross(sun, up))
            turned_deg = np.degrees(np.arctan2(velocity @ right, velocity @ np.cross(up, right)))
            heading_deg = float(turned_deg % 360) if np.isfinite(turned_deg) else heading_deg
    if not heights_km:
        raise InsufficientData("no pass has a site and a position, so no sky is drawn")
    height_km = float(np.median(heights_km))
    suns = np.rint(np.percentile(suns_deg, _DEPRESSION_PERCENTILES)).astype(int)
    mags = {sun: _mags(predictor, height_km, heading_deg, sun) for sun in sorted(set(suns.tolist()), reverse=True)}
    return Sky(height_km, heading_deg if {"velocity", "orbit-normal"} & set(aims) else None, mags)
