"""Where another site must look to cover a search volume."""

from dataclasses import dataclass

import numpy as np

from glintpipe.data.arrays import angle_between, angles_from_direction, unit
from glintpipe.geometry import earth
from glintpipe.settings.site import Site
from glintpipe.stages.shadow_ranging.science.intersection import Fix, escape_speed
from glintpipe.stages.shadow_ranging.science.sighting import Sighting

SAME_PLACE_KM = 0.1


@dataclass(frozen=True)
class Cue:
    azimuth_deg: float
    elevation_deg: float
    ra_deg: float
    dec_deg: float
    field_of_view_deg: float  # diameter
    range_km: float
    drift_limit_deg_s: float
    above_horizon: bool
    sun_elevation_deg: float


def cue(sighting: Sighting, fix: Fix, site: Site) -> Cue | None:
    """The smallest field about the middle of the search volume, at the crossing; None for the site that saw it."""
    moment = np.array([sighting.tai_us])
    place, velocity, _ = (column[0] for column in earth.site_state(site, moment))
    if np.linalg.norm(place - sighting.origin_km) < SAME_PLACE_KM:
        return None
    positions = sighting.at(np.linspace(fix.range_min_km, fix.range_max_km, 65))
    axis = positions - place
    distance = np.linalg.norm(axis, axis=1)
    centre = unit(unit(axis[0]) + unit(axis[-1]))
    radius_deg = np.degrees(
        np.max(angle_between(axis, centre) + np.arcsin(np.minimum(fix.search_radius_km / distance, 1)))
    )
    to_local = earth.horizon_axes(site) @ earth.itrs_to_gcrs(moment)[0].T
    azimuth, elevation = angles_from_direction(to_local @ centre)
    ra, dec = angles_from_direction(centre)
    return Cue(
        azimuth_deg=float(azimuth),
        elevation_deg=float(elevation),
        ra_deg=float(ra),
        dec_deg=float(dec),
        field_of_view_deg=float(2 * radius_deg),
        range_km=float(np.linalg.norm(sighting.at(fix.range_km) - place)),
        drift_limit_deg_s=float(np.degrees(np.max((escape_speed(positions) + np.linalg.norm(velocity)) / distance))),
        above_horizon=bool(elevation > radius_deg),
        sun_elevation_deg=float(angles_from_direction(to_local @ (sighting.sun_km - place))[1]),
    )
