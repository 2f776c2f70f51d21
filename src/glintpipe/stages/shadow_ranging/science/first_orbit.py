"""The circular orbit that follows from one range and the motion across the sky."""

from dataclasses import dataclass

import numpy as np

from glintpipe.data.arrays import Array, tangent_basis, unit
from glintpipe.data.significance import REJECTION_SIGMAS
from glintpipe.errors import InsufficientData
from glintpipe.geometry.earth import GM_KM3_S2
from glintpipe.stages.shadow_ranging.science.arc import Arc
from glintpipe.stages.shadow_ranging.science.intersection import Fix, Sightline

ECCENTRICITY_SIGMA = 0.005  # of the orbits that pass for circular
_LEAST_STEEPNESS = 0.05  # a sine: under 3 deg, errors of the range rate grow more than twentyfold


@dataclass(frozen=True)
class FirstOrbit:
    """States are GCRS. Row 0 is the estimate, and each other row has one source of error moved by its sigma."""

    position_km: Array
    velocity_km_s: Array
    speed_ratio: float  # the measured speed over the circular one, which the orbit does not use

    def positions_km(self, time_s: Array) -> Array:
        """Positions (rows, times, 3)."""
        return np.array([Arc(*state).at(time_s) for state in zip(self.position_km, self.velocity_km_s, strict=True)])

    def elements(self) -> dict[tuple[str, str], tuple[float, float]]:
        """The elements by name and unit, each with its standard error."""
        r, v = self.position_km, self.velocity_km_s
        axis_km = 1 / (2 / np.linalg.norm(r, axis=1) - np.sum(v * v, axis=1) / GM_KM3_S2)
        pole = unit(np.cross(r, v))
        node = np.unwrap(np.arctan2(pole[:, 0], -pole[:, 1]) % (2 * np.pi))
        rows = {
            ("semi_major_axis", "km"): axis_km,
            ("period", "s"): 2 * np.pi * np.sqrt(axis_km**3 / GM_KM3_S2),
            ("inclination", "deg"): np.degrees(np.arccos(pole[:, 2])),
            ("node", "deg"): np.degrees(node),
        }
        return {name: (float(each[0]), float(np.linalg.norm(each - each[0]))) for name, each in rows.items()}


def first_orbit(line: Sightline, fix: Fix) -> FirstOrbit:
    """The range rate is that which keeps the height. The speed is then known twice, which tests the circle."""
    sighting = line.sighting
    if sighting.turning_rad_s is None or sighting.origin_km_s is None:
        raise InsufficientData("one direction does not tell the motion across the sky")
    if fix.grazing:
        raise InsufficientData("the line of sight only grazes the shadow")
    # One error a column: range, direction twice, its rate twice, and the climb and speed of an eccentric orbit.
    moves = np.eye(8, 7, -1)
    across = np.array(tangent_basis(sighting.direction))
    range_km = fix.range_km + fix.sigma_km * moves[:, :1]
    direction = sighting.direction + line.pointing_rad * moves[:, 1:3] @ across
    turning = sighting.turning_rad_s + sighting.turning_sigma_rad_s * moves[:, 3:5] @ across
    position_km = sighting.origin_km + range_km * direction
    sideways = sighting.origin_km_s + range_km * turning
    up = unit(position_km)
    circular = np.sqrt(GM_KM3_S2 / np.linalg.norm(position_km, axis=1, keepdims=True))
    steepness = np.sum(up * direction, axis=1, keepdims=True)
    if abs(steepness[0, 0]) < _LEAST_STEEPNESS:
        raise InsufficientData("the line of sight runs level at the object, so the range rate is unknown")
    climb = ECCENTRICITY_SIGMA * circular * moves[:, 5:6]
    velocity = sideways + (climb - np.sum(sideways * up, axis=1, keepdims=True)) / steepness * direction
    ratios = (np.linalg.norm(velocity, axis=1, keepdims=True) / circular)[:, 0]
    if abs(ratios[0] - 1) > REJECTION_SIGMAS * np.hypot(np.linalg.norm(ratios - ratios[0]), ECCENTRICITY_SIGMA / 2):
        raise InsufficientData(f"the orbit is not circular: it would take {ratios[0]:.3f} times the circular speed")
    return FirstOrbit(
        position_km, unit(velocity) * circular * (1 + ECCENTRICITY_SIGMA / 2 * moves[:, 6:]), float(ratios[0])
    )
