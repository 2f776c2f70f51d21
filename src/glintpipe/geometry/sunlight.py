"""The share of sunlight that reaches a place behind the limb, through the air, over the Sun's darkened disc."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.filters import BANDS, band_of
from glintpipe.data.passes import AU_KM, Geometry
from glintpipe.geometry import grazing_rays
from glintpipe.geometry.earth import EQUATORIAL_RADIUS_KM
from glintpipe.geometry.shadow import SUN_RADIUS_KM, limb_angles, sunlit_fraction

HEIGHT_SIGMA_KM = 2.5  # how far the air's layers rise and sink with latitude and season
DEPTH_SIGMA = 0.15  # relative, of the dimming in magnitudes: ozone, aerosol, cloud and the object's own colour
DARKEST = 1e-6  # of full sunlight: the floor of the table, which keeps its logarithm finite
_SUN_RAD = SUN_RADIUS_KM / AU_KM
_DISTANCES_KM = np.geomspace(500, 200_000, 28)  # further off the air's ring acts as a lens, which this leaves out
_STEPS = np.concatenate([np.linspace(-14, -3, 55, endpoint=False), np.linspace(-3, 4, 141)])
_MIDDLE_KM = 20.0  # about the height at which the air passes half the light
_FULL_SUNLIGHT = 0.999  # but for rounding


def grazing(position_km: Array, sun_km: Array) -> tuple[Array, Array]:
    """The height at which the straight ray from the Sun's centre passes the ellipsoid, and the distance from there.

    On the day side they go on as the place's own height, and zero.
    """
    _, earth, apart = limb_angles(position_km, sun_km, 0.0)
    radius_km = EQUATORIAL_RADIUS_KM / np.sin(earth)
    apart = np.minimum(apart, np.pi / 2)
    return radius_km * np.sin(apart) - EQUATORIAL_RADIUS_KM, radius_km * np.cos(apart)


def fade_scale_km(distance_km: Array) -> Array:
    """About half the fade's width: the air's thickness and the Sun's radius."""
    return _MIDDLE_KM + _SUN_RAD * distance_km


def disc_above(edge: Array, darkening: float = 0.0) -> Array:
    """The share of a linearly darkened disc that lies above a line, in radii from the centre."""
    x = np.clip(edge, -1, 1)
    even = np.arccos(x) - x * np.sqrt(1 - x**2)
    domed = np.pi / 6 * (2 - 3 * x + x**3)
    return ((1 - darkening) * even + darkening * domed) / (np.pi * (1 - darkening / 3))


@dataclass(frozen=True)
class Sunlight:
    """A table for one band."""

    log_share: Array  # (distances, steps)

    def _rows(self, distance_km: Array) -> tuple[Array, Array, Array]:
        within_km = np.clip(distance_km, _DISTANCES_KM[0], _DISTANCES_KM[-1])
        place = np.interp(np.log(within_km), np.log(_DISTANCES_KM), np.arange(len(_DISTANCES_KM)))
        row = np.minimum(np.nan_to_num(place).astype(int), len(_DISTANCES_KM) - 2)
        return row, place - row, fade_scale_km(np.maximum(distance_km, _DISTANCES_KM[0]))

    def share(self, height_km: Array, distance_km: Array) -> Array:
        row, further, step_km = self._rows(distance_km)
        place = np.interp((height_km - _MIDDLE_KM) / step_km, _STEPS, np.arange(len(_STEPS)))
        column = np.minimum(np.nan_to_num(place).astype(int), len(_STEPS) - 2)
        near, far = (
            self.log_share[k, column] + (place - column) * (self.log_share[k, column + 1] - self.log_share[k, column])
            for k in (row, row + 1)
        )
        return np.exp(near + further * (far - near))

    @cached_property
    def _half_steps(self) -> Array:
        return np.array([np.interp(np.log(0.5), each, _STEPS) for each in self.log_share])

    def half_light_km(self, distance_km: Array) -> Array:
        row, further, step_km = self._rows(distance_km)
        steps = self._half_steps
        return _MIDDLE_KM + step_km * (steps[row] + further * (steps[row + 1] - steps[row]))

    def relative_sigma(self, height_km: Array, distance_km: Array) -> Array:
        here, higher = (np.log(self.share(height_km + more_km, distance_km)) for more_km in (0, HEIGHT_SIGMA_KM))
        return np.hypot(higher - here, DEPTH_SIGMA * here)


@cache
def sunlight(band: str = "") -> Sunlight:
    """Each ray lands where its bending takes it. As rays spread apart, the light thins out by itself."""
    rays = grazing_rays.rays()
    centre_nm, width_nm, _ = BANDS[band]
    left = grazing_rays.transmission(centre_nm + width_nm * np.linspace(-0.45, 0.45, 10)).mean(axis=0)
    darkening = float(np.interp(centre_nm, (365, 440, 550, 650, 800, 900), (0.88, 0.77, 0.62, 0.54, 0.45, 0.41)))
    rows = []
    for distance_km in _DISTANCES_KM:
        lands_km = rays.aimed_km - distance_km * rays.bend_rad
        # Around the limb the rays converge, as their ring shrinks.
        ring = (grazing_rays.MEAN_RADIUS_KM + rays.aimed_km) / np.maximum(grazing_rays.MEAN_RADIUS_KM + lands_km, 2000)
        strength = (left * ring)[1:] * np.diff(rays.aimed_km) / np.diff(lands_km)
        height_km = _MIDDLE_KM + _STEPS * fade_scale_km(distance_km)
        above = disc_above((lands_km - height_km[:, None]) / (_SUN_RAD * distance_km), darkening)
        rows.append(np.maximum.accumulate(above[:, -1] - np.diff(above, axis=1) @ strength))
    shares = np.array(rows)
    return Sunlight(np.log(np.clip(shares / shares[:, -1:], DARKEST, 1)))


@dataclass(frozen=True)
class Lighting:
    share: Array  # of full sunlight; 1 where the position is unknown
    relative_sigma: Array  # infinite in the penumbra of an opaque limb, which only approximates the air
    grazing_km: Array


def lighting(geometry: Geometry, filters: Array | None = None) -> Lighting:
    share = np.ones(len(geometry.sunlit))
    sigma = np.zeros(len(geometry.sunlit))
    if geometry.position_km is None or geometry.sun is None:
        return Lighting(share, sigma, np.nan * share)
    sun_km = geometry.position_km + geometry.sun * geometry.sun_distance_au[:, None] * AU_KM
    height_km, distance_km = grazing(geometry.position_km, sun_km)
    if geometry.opaque_km is not None:
        share = sunlit_fraction(geometry.position_km, sun_km, geometry.opaque_km)
        return Lighting(share, np.where(share < _FULL_SUNLIGHT, np.inf, 0), height_km)
    near = height_km < _MIDDLE_KM + _STEPS[-1] * fade_scale_km(distance_km)
    names = np.full(len(near), "") if filters is None else filters
    for name in np.unique(names[near]):
        rows = near & (names == name)
        air = sunlight(band_of(str(name)))
        share[rows], sigma[rows] = (of(height_km[rows], distance_km[rows]) for of in (air.share, air.relative_sigma))
    return Lighting(share, np.where(share <= 2 * DARKEST, np.inf, sigma), height_km)
