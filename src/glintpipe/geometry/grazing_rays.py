"""Rays that graze the Earth: how far each is bent, and how much of it gets through.

The air is the US Standard Atmosphere of 1976 with its ozone, a background of aerosol, and high cloud. Nothing here is
fitted to satellites.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from glintpipe.data.arrays import Array

MEAN_RADIUS_KM = 6371.0
TOP_KM = 110.0
_LAYERS_KM = (0, 11, 20, 32, 47, 51, 71, 85, 200)  # geopotential
_TEMPERATURES_K = (288.15, 216.65, 216.65, 228.65, 270.65, 270.65, 214.65, 186.65, 186.65)
_HYDROSTATIC_K_KM = 34.163
_REFRACTIVITY = 2.778e-4  # at sea level and 550 nm; it changes by 2 % across the visible
# The standard's ozone at mid latitudes, in 1e12 molecules a cubic centimetre: 345 Dobson units in all.
_OZONE_KM = (0, 4, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30, 34, 38, 42, 46, 50, 60, 70)
_OZONE = (
    0.68, 0.58, 0.65, 1.13, 2.02, 2.35, 2.95, 4.04, 4.77, 4.86, 4.54,
    4.03, 3.24, 2.52, 1.58, 0.87, 0.4, 0.17, 0.066, 0.007, 0,
)  # fmt: skip
# Ozone's cross section in 1e-21 square centimetres: the foot of the Huggins bands, and the Chappuis band.
_OZONE_NM = (320, 340, 360, 400, 450, 500, 550, 575, 600, 625, 650, 700, 750, 800, 900, 1000)
_CROSS_SECTIONS = (25, 1.5, 0.08, 0.01, 0.19, 1.19, 3.3, 4.75, 5.15, 3.8, 2.5, 0.86, 0.43, 0.15, 0.05, 0)
_STRATOSPHERIC_DEPTH = 0.005  # straight up at 550 nm, with no recent eruption
_LOW_HAZE_DEPTH = 0.1
_CLOUD_TOPS_KM = (2.0, 15.0)  # a grazing ray runs for hundreds of km, so nearly all meet cloud below the first


@dataclass(frozen=True)
class Rays:
    """One row for each lowest height of a ray."""

    lowest_km: Array
    aimed_km: Array  # the height at which it would have passed, unbent
    bend_rad: Array
    columns: Array  # (3, n): of air, of ozone and of aerosol, each over that straight up


def density(height_km: Array) -> Array:
    """The density of the air, over that at sea level."""
    grid_km = np.arange(0, 1.5 * TOP_KM, 0.02)
    temperature = np.interp(grid_km, _LAYERS_KM, _TEMPERATURES_K)
    # Smoothed over a kilometre, as a sharp tropopause would focus rays that real ones do not.
    temperature = np.convolve(np.pad(temperature, 50, "reflect", reflect_type="odd"), np.ones(101) / 101, "valid")
    fall = _HYDROSTATIC_K_KM * 0.02 * (np.cumsum(1 / temperature) - (1 / temperature + 1 / temperature[0]) / 2)
    geopotential_km = height_km / (1 + height_km / MEAN_RADIUS_KM)
    return np.exp(np.interp(geopotential_km, grid_km, np.log(temperature[0] / temperature) - fall))


def _ozone(height_km: Array) -> Array:
    return np.interp(height_km, _OZONE_KM, _OZONE)


def _aerosol(height_km: Array) -> Array:
    layer = _STRATOSPHERIC_DEPTH * np.exp(-0.5 * ((height_km - 17) / 5.5) ** 2) / (5.5 * np.sqrt(2 * np.pi))
    return layer + _LOW_HAZE_DEPTH * np.exp(-height_km / 1.5) / 1.5


_UP_KM = np.arange(0.05, TOP_KM, 0.1)


@cache
def rays() -> Rays:
    lowest_km = TOP_KM * np.linspace(0, 0.97, 220) ** 1.6
    # Heights that grow as a square take the singularity out of the integrals.
    steps = (np.arange(160) + 0.5) / 160
    rise_km = TOP_KM - lowest_km[:, None]
    height_km = lowest_km[:, None] + rise_km * steps**2
    layer_km = 2 * rise_km * steps / len(steps)
    index = 1 + _REFRACTIVITY * density(height_km)
    gradient = _REFRACTIVITY * (density(height_km + 0.05) - density(height_km)) / 0.05
    impact_km = (1 + _REFRACTIVITY * density(lowest_km)) * (MEAN_RADIUS_KM + lowest_km)
    sine = impact_km[:, None] / (index * (MEAN_RADIUS_KM + height_km))
    path_km = 2 * layer_km / np.sqrt(1 - sine**2)
    bend_rad = -(gradient / index * sine * path_km).sum(axis=1)
    columns = [
        (each(height_km) * path_km).sum(axis=1) / (0.1 * each(_UP_KM).sum()) for each in (density, _ozone, _aerosol)
    ]
    return Rays(lowest_km, impact_km - MEAN_RADIUS_KM, bend_rad, np.array(columns))


def zenith_depths(wavelength_nm: Array) -> Array:
    """(wavelengths, 3): the optical depths of air (Hansen and Travis 1974), ozone and aerosol, straight up."""
    microns = wavelength_nm / 1000
    air = 0.008569 / microns**4 * (1 + 0.0113 / microns**2 + 0.00013 / microns**4)
    ozone = 1e-4 * 0.1 * _ozone(_UP_KM).sum() * np.interp(wavelength_nm, _OZONE_NM, _CROSS_SECTIONS)
    return np.column_stack([air, ozone, 0.1 * _aerosol(_UP_KM).sum() * (microns / 0.55) ** -1.3])


def transmission(wavelength_nm: Array) -> Array:
    """(wavelengths, rays): what is left of each ray, cloud included."""
    clear = np.interp(rays().lowest_km, _CLOUD_TOPS_KM, (0.1, 1))
    return np.exp(-zenith_depths(wavelength_nm) @ rays().columns) * clear
