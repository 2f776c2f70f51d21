"""What an old element set still says of an orbit: its size, shape and plane, never where along it the object is."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from glintpipe.data.arrays import Array, wrapped
from glintpipe.data.elements import ElementSet
from glintpipe.data.timescales import DAY_US
from glintpipe.geometry.earth import EQUATORIAL_RADIUS_KM, GM_KM3_S2
from glintpipe.geometry.orbit import satellite_of

_GEOSTATIONARY_KM = 42_164.0
# These empirical standard errors are a fresh set's own, and their growth in a year.
_SIZE = 3e-4  # relative
_SIZE_A_YEAR = 3e-4
_DRAG_A_YEAR = 0.02  # relative, with the perigee at the height below
_DRAG_HEIGHT_KM = 400.0
_DRAG_SCALE_KM = 100.0
_ECCENTRICITY = 5e-4
_ECCENTRICITY_A_YEAR = 0.02  # from the Sun and the Moon, at the geostationary ring
_TILT_RAD = np.radians(0.03)
_TILT_A_YEAR_RAD = np.radians(1.2)  # likewise
_RESONANCE_A_YEAR_RAD = np.radians(0.015)  # a Sun-synchronous plane keeps tilting
_PRECESSION_SHARE = 0.005
# A manoeuvre may change the size and shape by this much, but turning the plane costs too much fuel.
_MANOEUVRE = 0.05


@dataclass(frozen=True)
class OrbitPrior:
    """A Gaussian prior on: the logarithm of the semi-major axis in km, the eccentricity, and in radians the
    inclination, the node and the longitude of perigee.
    """

    values: Array
    sigmas: Array

    @classmethod
    def at(cls, elements: ElementSet, tai_us: int) -> Self:
        satellite = satellite_of(elements)
        days = (tai_us - elements.epoch_tai_us) / DAY_US
        years = abs(days) / 365.25
        e = elements.eccentricity
        tilt = np.radians(elements.inclination_deg)
        axis_km = np.cbrt(GM_KM3_S2 / elements.mean_motion_rad_s**2)
        drag = _DRAG_A_YEAR * np.exp((_DRAG_HEIGHT_KM + EQUATORIAL_RADIUS_KM - axis_km * (1 - e)) / _DRAG_SCALE_KM)
        # The lunisolar pull averages out once the node has turned by a radian or two.
        lunisolar = min(years, 2 / (abs(satellite.nodedot) * 1440 * 365.25)) * (axis_km / _GEOSTATIONARY_KM) ** 1.5
        size_sigma = _SIZE + min(years * (_SIZE_A_YEAR + drag), 2 * _MANOEUVRE)
        e_sigma = _ECCENTRICITY + size_sigma + _ECCENTRICITY_A_YEAR * lunisolar * (0.1 + e)
        tilt_sigma = _TILT_RAD + _TILT_A_YEAR_RAD * lunisolar + _RESONANCE_A_YEAR_RAD * years
        # The Earth's bulge turns the node and the perigee, at rates that those errors make uncertain.
        node_turn, perigee_turn = 1440 * days * satellite.nodedot, 1440 * days * satellite.argpdot
        share = _PRECESSION_SHARE + 2 * size_sigma + 2 * e * e_sigma / (1 - e**2)
        node_sigma = abs(node_turn) * (share + abs(np.tan(tilt)) * tilt_sigma) + tilt_sigma / max(np.sin(tilt), 1e-3)
        perigee_sigma = node_sigma + abs(perigee_turn) * (share + 3 * tilt_sigma) + 3 * tilt_sigma
        node = np.radians(elements.node_deg) + node_turn
        values = (np.log(axis_km), e, tilt, node, node + np.radians(elements.perigee_deg) + perigee_turn)
        return cls(np.array(values), np.array([size_sigma, e_sigma, tilt_sigma, node_sigma, perigee_sigma]))

    def after_a_manoeuvre(self) -> Self:
        return replace(self, sigmas=self.sigmas + np.array([_MANOEUVRE, _MANOEUVRE, 0, np.pi, np.pi]))

    def z_scores(self, orbits: Array, slack: float = 0.0) -> Array:
        """How far orbits (..., 5), given as `values` is, lie from the prior. `slack` widens every error."""
        _, e, tilt, _, _ = self.values
        off = orbits - self.values
        sigmas = self.sigmas + slack
        # A flat orbit has no node and a round one no perigee, so each angle counts by its lever.
        levers = np.array([np.sin(tilt), e])
        angles = 2 * np.sin(wrapped(off[..., 3:]) / 2) * levers
        return np.concatenate([off[..., :3] / sigmas[:3], angles / (levers * sigmas[3:] + sigmas[[2, 1]])], axis=-1)
