"""When an optical telescope can see an object."""

import numpy as np

from glintpipe.data.arrays import Array, dot
from glintpipe.data.passes import Geometry
from glintpipe.geometry.earth import site_state
from glintpipe.settings.site import Site

LOWEST_DEG, DUSK_DEG = 15.0, -10.0


def in_dark_sky(geometry: Geometry, site: Site, tai_us: Array) -> tuple[Array, Array]:
    """Whether the object is well up while the Sun is well down, and its elevation in degrees."""
    (sun, observer), up = geometry.directions(), site_state(site, tai_us)[2]
    elevation, sun_elevation = (np.degrees(np.arcsin(dot(up, direction))) for direction in (-observer, sun))
    return (elevation > LOWEST_DEG) & (sun_elevation < DUSK_DEG), elevation
