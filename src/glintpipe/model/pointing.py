"""The attitude that a pointing law gives."""

import numpy as np
from scipy.spatial.transform import Rotation

from glintpipe.data.arrays import Array, direction_from_angles, unit
from glintpipe.data.passes import Geometry
from glintpipe.errors import InsufficientData
from glintpipe.settings.pointing import Aim, Pointing

LINED_UP_DEG = 2.0  # nearer than this, the law asks for a turn faster than a real satellite makes


def _target(aim: Aim, geometry: Geometry) -> Array:
    sun = geometry.directions()[0]
    position = geometry.position_km
    velocity = geometry.velocity_km_s
    if not isinstance(aim.towards, str):
        return np.broadcast_to(direction_from_angles(*aim.towards), sun.shape)
    if aim.towards == "sun":
        return sun
    if position is None:
        mend = "give a site with elements, or with ranges and measured directions"
        raise InsufficientData(f"`towards: {aim.towards}` needs the object's position: {mend}")
    if aim.towards == "nadir":
        return unit(-position)
    if velocity is None or not np.isfinite(velocity).any():
        mend = "give elements, or directions and ranges along one track"
        raise InsufficientData(f"`towards: {aim.towards}` needs the object's velocity: {mend}")
    return unit(velocity if aim.towards == "velocity" else np.cross(position, velocity))


def _triad(first: Array, second: Array) -> Array:
    across = unit(np.cross(first, second))
    return np.stack([first, across, np.cross(first, across)], axis=-1)


def law_attitudes(law: Pointing, geometry: Geometry) -> tuple[Array, Array]:
    """Return quaternions by the TRIAD method, and where they hold: both targets are known, and do not line up."""
    first, second = _target(law.primary, geometry), _target(law.secondary, geometry)
    sine = np.linalg.norm(np.cross(first, second), axis=1)
    # Any two axes will do where the attitude is undefined.
    defined = (sine > 1e-9)[:, None]
    first, second = np.where(defined, first, [1, 0, 0]), np.where(defined, second, [0, 1, 0])
    turns = _triad(first, second) @ _triad(unit(law.primary.axis), unit(law.secondary.axis)).T
    return Rotation.from_matrix(turns).as_quat(scalar_first=True), sine > np.sin(np.radians(LINED_UP_DEG))
