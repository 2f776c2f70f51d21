"""Where a line of sight meets the surface of half light, and how far that place may be off."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from glintpipe.data.arrays import Array, dot
from glintpipe.data.passes import LIGHT_KM_S
from glintpipe.data.significance import SIGNIFICANT_SIGMAS
from glintpipe.data.timescales import SECOND_US
from glintpipe.errors import InsufficientData
from glintpipe.geometry import earth
from glintpipe.geometry.sunlight import HEIGHT_SIGMA_KM, sunlight
from glintpipe.stages.shadow_ranging.science import edge
from glintpipe.stages.shadow_ranging.science.sighting import Sighting
from glintpipe.stages.shadow_ranging.settings import ShadowRanging

LOWEST_KM = 100.0  # nothing stays in orbit below this
FARTHEST_KM = 500_000.0  # beyond the Moon
SIGMAS_ACROSS = 3.5  # 99.8 % of a circular one
ARCSEC = np.pi / 648_000
_OPAQUE_SIGMA_KM = 5.0  # it stands for refraction and extinction
_NODES = np.geomspace(1.0, FARTHEST_KM, 400)


@dataclass(frozen=True)
class Fix:
    """One solution. The search volume is a cylinder about the line of sight."""

    range_km: float
    sigma_km: float
    sigma_timing_km: float
    sigma_pointing_km: float
    sigma_atmosphere_km: float
    range_min_km: float
    range_max_km: float
    search_radius_km: float
    grazing: bool
    cylinder_range_km: float  # NaN if the line misses the cylinder
    itrs_km: Array
    latitude_deg: float
    longitude_deg: float
    height_km: float
    height_sigma_km: float

    @property
    def search_volume_km3(self) -> float:
        return np.pi * self.search_radius_km**2 * (self.range_max_km - self.range_min_km)


def escape_speed(position_km: Array) -> Array:
    return np.sqrt(2 * earth.GM_KM3_S2 / np.linalg.norm(position_km, axis=-1))


@dataclass(frozen=True)
class Sightline:
    """A line of sight in the shadow. Its methods take ranges."""

    sighting: Sighting
    settings: ShadowRanging

    @property
    def limb(self) -> edge.Limb:
        return sunlight(self.sighting.band) if self.settings.atmosphere_km is None else self.settings.atmosphere_km

    @property
    def air_sigma_km(self) -> float:
        usual_km = HEIGHT_SIGMA_KM if self.settings.atmosphere_km is None else _OPAQUE_SIGMA_KM
        return usual_km if self.settings.atmosphere_sigma_km is None else self.settings.atmosphere_sigma_km

    @property
    def time_sigma_s(self) -> float:
        return float(np.hypot(self.sighting.time_sigma_s, self.settings.timing_sigma_s))

    def clearance_km(self, range_km: Array | float) -> Array:
        return edge.clearance_km(self.sighting.at(range_km), self.sighting.sun_km, self.limb)

    def normal(self, range_km: Array | float) -> Array:
        return edge.clearance_gradient(self.sighting.at(range_km), self.sighting.sun_km, self.limb)

    def penumbra_km(self, range_km: Array | float) -> Array:
        return edge.penumbra_width_km(self.sighting.at(range_km), self.sighting.sun_km, self.limb)

    @property
    def pointing_rad(self) -> float:
        return float(np.hypot(self.sighting.direction_sigma_rad, self.settings.pointing_sigma_arcsec * ARCSEC))

    def errors_km(self, range_km: Array | float) -> Array:
        """Standard errors of the clearance: from timing, pointing and the atmosphere, along the first axis."""
        fade_s = self.sighting.fade_s
        # Without a fade to measure it by, the speed through the edge is taken as that of a circular orbit.
        speed = self.penumbra_km(range_km) / fade_s if fade_s else escape_speed(self.sighting.at(range_km)) / 2**0.5
        across = np.linalg.norm(np.cross(self.normal(range_km), self.sighting.direction), axis=-1)
        air = np.full_like(across, self.air_sigma_km)
        return np.array([speed * self.time_sigma_s, self.pointing_rad * range_km * across, air])

    def tolerance_km(self, range_km: Array | float) -> Array:
        return SIGNIFICANT_SIGMAS * np.linalg.norm(self.errors_km(range_km), axis=0) + 1e-6

    def excess_km(self, range_km: Array | float) -> Array:
        """Negative where the errors allow the object to be."""
        return np.abs(self.clearance_km(range_km)) - self.tolerance_km(range_km)


def _open_nodes(sighting: Sighting) -> Array:
    """Ranges at which an object can be in orbit and in view. GCRS serves for heights, as its pole is near enough."""
    heights = earth.geodetic(sighting.at(_NODES))[2]
    buried = heights < min(float(earth.geodetic(sighting.origin_km)[2]), 0.0) - 1
    nodes = _NODES[(heights >= LOWEST_KM) & (np.cumsum(buried) == 0)]
    if len(nodes) < 2:
        raise InsufficientData("the line of sight points into the ground: check the site, the time and the direction")
    return nodes


def _cylinder_range(sighting: Sighting, range_km: float, outward: bool | None) -> float:
    """The cylinder's root on the same side of the shadow; the nearest one for a grazing line."""
    axis = sighting.sun_km / np.linalg.norm(sighting.sun_km)
    roots = [
        root
        for root in edge.cylinder_ranges(sighting.origin_km, sighting.direction, sighting.sun_km)
        if outward in (None, bool(np.cross(sighting.at(root), axis) @ np.cross(sighting.direction, axis) > 0))
    ]
    return min(roots, key=lambda root: abs(root - range_km), default=np.nan)


def _fix(line: Sightline, range_km: float, near_km: float, far_km: float, grazing: bool) -> Fix:
    sighting = line.sighting
    # The longer side sets sigma, as the edge curves. Along a grazing line the likelihood is flat, not normal.
    sigma = max(far_km - range_km, range_km - near_km) / (2.0 if grazing else SIGNIFICANT_SIGMAS)
    errors = line.errors_km(range_km)
    timing, pointing, air = sigma * errors / max(float(np.linalg.norm(errors)), 1e-12)
    position = sighting.at(range_km)
    emitted = np.array([sighting.tai_us - round(range_km / LIGHT_KM_S * SECOND_US)])
    itrs = earth.itrs_to_gcrs(emitted)[0].T @ position
    latitude, longitude, height = map(float, earth.geodetic(itrs))
    # Measured directions are read off at the fitted time, so only the clock's error moves the object off the line.
    late_s = line.time_sigma_s if sighting.turning_rad_s is None else line.settings.timing_sigma_s
    sideways = float(np.hypot(line.pointing_rad * far_km, late_s * escape_speed(position) / 2**0.5))
    rise = float(dot(position, sighting.direction) / np.linalg.norm(position))
    outward = None if grazing else bool(line.normal(range_km) @ sighting.direction > 0)
    return Fix(
        range_km=range_km,
        sigma_km=sigma,
        sigma_timing_km=float(timing),
        sigma_pointing_km=float(pointing),
        sigma_atmosphere_km=float(air),
        range_min_km=near_km,
        range_max_km=far_km,
        search_radius_km=SIGMAS_ACROSS * sideways,
        grazing=grazing,
        cylinder_range_km=_cylinder_range(sighting, range_km, outward),
        itrs_km=itrs,
        latitude_deg=latitude,
        longitude_deg=longitude,
        height_km=height,
        height_sigma_km=float(np.sqrt((sigma * rise) ** 2 + sideways**2 * max(1 - rise**2, 0))),
    )


def _root(function: Callable[[float], Array], low: float, high: float) -> float:
    return float(brentq(lambda range_km: float(function(range_km)), low, high, xtol=1e-5))


def intersect(line: Sightline) -> list[Fix]:
    """One solution for each stretch of the line that lies on the shadow's edge within the errors, nearest first."""
    nodes = _open_nodes(line.sighting)
    # The shadow is convex, so a line has one deepest point, and at most a root on either side.
    lowest = int(line.clearance_km(nodes).argmin())
    bracket = nodes[max(lowest - 1, 0)], nodes[min(lowest + 1, len(nodes) - 1)]
    deepest = float(minimize_scalar(line.clearance_km, bounds=bracket, method="bounded").x)
    depth_km = float(line.clearance_km(deepest))
    roots = [
        _root(line.clearance_km, *sorted((deepest, end)))
        for end in nodes[[0, -1]]
        if depth_km < 0 < line.clearance_km(end)
    ]
    turns = 0 < lowest < len(nodes) - 1
    nodes = np.unique([*nodes, deepest, *roots])
    allowed = np.concatenate([[False], line.excess_km(nodes) <= 0, [False]])
    fixes = []
    for first, stop in np.flatnonzero(np.diff(allowed)).reshape(-1, 2):
        if stop == len(nodes):
            raise InsufficientData("the line of sight runs along the shadow's edge, so the range has no upper limit")
        near = _root(line.excess_km, nodes[first - 1], nodes[first]) if first else float(nodes[0])
        far = _root(line.excess_km, nodes[stop - 1], nodes[stop])
        inside = [root for root in roots if near <= root <= far]
        grazing = turns and near <= deepest <= far
        if grazing or inside:
            fixes.append(_fix(line, deepest if grazing else inside[0], near, far, grazing))
    # From orbit, a line may dip through the air between two open stretches.
    if aloft := [fix for fix in fixes if fix.height_km > LOWEST_KM - 1]:
        return aloft
    if depth_km < 0:
        raise InsufficientData(
            f"from {LOWEST_KM:.0f} km up to {FARTHEST_KM:.0f} km away, the line of sight is in shadow"
        )
    raise InsufficientData(f"above {LOWEST_KM:.0f} km the line of sight misses the shadow, by {depth_km:.0f} km")
