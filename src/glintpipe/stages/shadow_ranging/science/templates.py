"""The shape that a fade should have. Time runs from light to dark, and is zero at half light."""

from dataclasses import dataclass

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.errors import InsufficientData
from glintpipe.geometry.sunlight import DEPTH_SIGMA, Sunlight, disc_above, grazing
from glintpipe.inference.gaussian import matern
from glintpipe.stages.shadow_ranging.science.arc import Arc
from glintpipe.stages.shadow_ranging.science.candidates import LONGEST_FADE_S
from glintpipe.stages.shadow_ranging.science.intersection import Sightline

_TABULATED_FADES = 6.0  # either way, which covers the fitted window at every trial shift
_SERIES_RAD = 0.35  # of the orbit: how far the f and g series are followed
_UNEVEN_AIR = 0.06  # empirical, of the dimming: layers of aerosol and cloud
_DISC_ERROR = 0.01  # empirical, of full light: the Sun's disc is not uniform, nor the limb sharp
_ACCELERATION_SIGMA = 0.08  # empirical, in solar radii at the fade's ends: the pace changes in a shallow eclipse


@dataclass(frozen=True)
class OrbitTemplate:
    """The fade of a known orbit through real air. Only its moment is left to fit."""

    duration_s: float
    time_s: Array
    share: Array  # of sunlight
    range_km: Array

    sunlit_fades = 3.5  # the fitted window starts this long before half light
    shifts = np.linspace(-1, 1, 161)  # the grid of the fit, in units of its reach
    log_stretches = np.zeros(1)

    def light(self, time_s: Array) -> Array:
        return np.exp(np.interp(time_s, self.time_s, np.log(self.share)))

    def range_factor(self, time_s: Array) -> Array:
        """The factor that brings each flux to one range."""
        return (np.interp(time_s, self.time_s, self.range_km) / np.median(self.range_km)) ** 2

    def covariance(self, time_s: Array, sky: float) -> Array:
        """The error of the log of the light: the air may dim more or less than the model's, and unevenly."""
        dimming = np.log(self.light(time_s) + sky)
        return np.outer(dimming, dimming) * (DEPTH_SIGMA**2 + _UNEVEN_AIR**2 * matern(time_s / self.duration_s, 0.3))


@dataclass(frozen=True)
class DiscTemplate:
    """A uniform Sun sets behind a straight, opaque limb. It needs no orbit, as its duration is fitted too."""

    duration_s: float

    sunlit_fades = 6.0
    shifts = np.linspace(-1, 1, 25)
    log_stretches = np.linspace(-2, 2, 21)

    def light(self, time_s: Array) -> Array:
        return np.maximum(disc_above(2 * time_s / self.duration_s), _DISC_ERROR / 2)

    def range_factor(self, time_s: Array) -> Array:
        return np.ones(len(time_s))

    def covariance(self, time_s: Array, sky: float) -> Array:
        """The error of the log of the light, from the disc's shape and from a change of pace."""
        light = self.light(time_s) + sky
        sunk = np.clip(2 * time_s / self.duration_s, -1, 1)
        by_acceleration = _ACCELERATION_SIGMA * sunk**2 * 2 / np.pi * np.sqrt(1 - sunk**2) / light
        return np.diag((_DISC_ERROR * (sunk > -1) / light) ** 2) + np.outer(by_acceleration, by_acceleration)


Template = OrbitTemplate | DiscTemplate


def orbit_template(line: Sightline, range_km: float, arc: Arc) -> OrbitTemplate:
    """The fade of an object that follows `arc`, and crosses the edge of the shadow at this range."""
    sighting, air = line.sighting, line.limb
    assert isinstance(air, Sunlight) and sighting.origin_km_s is not None
    sign = 1 if sighting.kind == "entry" else -1
    inward_km_s = -sign * float(arc.velocity_km_s @ line.normal(range_km))
    if inward_km_s <= 0:
        raise InsufficientData(f"at {range_km:.0f} km, an object in orbit would cross the shadow's edge the other way")
    duration_s = min(float(line.penumbra_km(range_km)) / inward_km_s, LONGEST_FADE_S)
    time_s = min(_TABULATED_FADES * duration_s, _SERIES_RAD / arc.mean_motion_rad_s) * np.linspace(-1, 1, 401)
    position_km = arc.at(sign * time_s) + sighting.at(range_km) - arc.position_km
    sight_km = position_km - sighting.origin_km - np.outer(sign * time_s, sighting.origin_km_s)
    share = air.share(*grazing(position_km, sighting.sun_km))
    return OrbitTemplate(duration_s, time_s, share, np.linalg.norm(sight_km, axis=1))
