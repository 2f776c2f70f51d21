"""Where a site must look: to cover a search volume, and to follow the first orbit. The keys are the tables' columns."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from glintpipe.data.arrays import Array, angle_between, angles_from_direction, unit
from glintpipe.data.significance import SIGNIFICANT_SIGMAS
from glintpipe.data.timescales import SECOND_US, format_utc
from glintpipe.geometry import earth
from glintpipe.geometry.sunlight import grazing, sunlight
from glintpipe.settings.site import Site
from glintpipe.stages.shadow_ranging.science.first_orbit import FirstOrbit
from glintpipe.stages.shadow_ranging.science.intersection import Fix, escape_speed
from glintpipe.stages.shadow_ranging.science.sighting import Sighting

SAME_PLACE_KM = 0.1  # one observatory
FOLLOWED_S = np.arange(30.0, 601, 30)


def _pointing(site: Site, tai_us: int, centre: Array, radius_deg: float) -> dict[str, Any]:
    moment = np.array([tai_us])
    directions = np.vstack([centre, earth.sun_state(moment)[0]])
    (azimuth, _), (elevation, sun_elevation) = earth.to_horizon(site, moment, directions)
    ra, dec = angles_from_direction(centre)
    return {
        "azimuth_deg": float(azimuth),
        "elevation_deg": float(elevation),
        "ra_deg": float(ra),
        "dec_deg": float(dec),
        "field_of_view_deg": float(2 * radius_deg),
        "above_horizon": bool(elevation > radius_deg),
        "sun_elevation_deg": float(sun_elevation),
    }


def cue(sighting: Sighting, fix: Fix, site: Site) -> dict[str, Any] | None:
    """The smallest field about the middle of the search volume, at the crossing; None for the site that saw it."""
    place, velocity, _ = (column[0] for column in earth.site_state(site, np.array([sighting.tai_us])))
    if np.linalg.norm(place - sighting.origin_km) < SAME_PLACE_KM:
        return None
    positions = sighting.at(np.linspace(fix.range_min_km, fix.range_max_km, 65))
    axis = positions - place
    distance = np.linalg.norm(axis, axis=1)
    centre = unit(unit(axis[0]) + unit(axis[-1]))
    radius_deg = np.degrees(
        np.max(angle_between(axis, centre) + np.arcsin(np.minimum(fix.search_radius_km / distance, 1)))
    )
    return _pointing(site, sighting.tai_us, centre, radius_deg) | {
        "range_km": np.linalg.norm(sighting.at(fix.range_km) - place),
        "drift_limit_deg_s": np.degrees(np.max((escape_speed(positions) + np.linalg.norm(velocity)) / distance)),
    }


def follow_up(sighting: Sighting, orbit: FirstOrbit, site: Site) -> Iterator[dict[str, Any]]:
    """Pointings along the orbit, while the field's centre is above the site's horizon."""
    moments = sighting.tai_us + (FOLLOWED_S * SECOND_US).astype(np.int64)
    positions = orbit.positions_km(FOLLOWED_S)
    sights = positions - earth.site_state(site, moments)[0]
    radii_deg = SIGNIFICANT_SIGMAS * np.degrees(np.linalg.norm(angle_between(sights[1:], sights[0]), axis=0))
    shares = sunlight().share(*grazing(positions[0], earth.sun_state(moments)[0]))
    for tai_us, sight, radius_deg, share in zip(moments, sights[0], radii_deg, shares, strict=True):
        pointing = _pointing(site, int(tai_us), unit(sight), radius_deg)
        if pointing["elevation_deg"] > 0:
            yield pointing | {"time_utc": format_utc(int(tai_us)), "range_km": np.linalg.norm(sight), "sunlight": share}
