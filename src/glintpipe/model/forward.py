"""From attitude and geometry to flux."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.passes import Geometry
from glintpipe.data.photometry import flux_from_mag
from glintpipe.geometry.sunlight import lighting
from glintpipe.kernels.rotation import to_body
from glintpipe.model.body.model import Body
from glintpipe.settings.sun import SUN_MAG

_MOST_NODES = 256  # enough for half a turn in one exposure, at an exponent of 10,000
_STILL_WIDTHS = 0.12  # of a lobe in one exposure: averaging changes less than 0.1 %
_DARK_SHARE = 1e-9  # of the brightest view: a ratio of less is rounding


def flux_per_brightness(geometry: Geometry, sun_mag: float = SUN_MAG) -> Array:
    """What turns sum(A f (n.s)(n.o)) into 10^(-0.4 mag), in full sunlight."""
    return flux_from_mag(sun_mag) / (geometry.range_km * 1000 * geometry.sun_distance_au) ** 2


def nodes_needed(body: Body, speed_rad_s: float, exposure_s: Array) -> int:
    """Gauss-Legendre nodes that average the narrowest lobe over the longest exposure, to about 0.1 %."""
    widths = speed_rad_s * float(exposure_s.max(initial=0)) / min(body.lobe_width_rad, 0.3)
    return 1 if widths < _STILL_WIDTHS else min(int(2 + 0.75 * widths), _MOST_NODES)


@cache
def _legendre(nodes: int) -> tuple[Array, Array]:
    places, weights = np.polynomial.legendre.leggauss(nodes)
    return places / 2, weights / 2


@dataclass(frozen=True)
class Exposures:
    """Instants within each exposure. The body turns between them; the Sun and observer are held still."""

    time_s: Array
    sun: Array
    observer: Array
    weights: Array

    @classmethod
    def of(cls, time_s: Array, exposure_s: Array, sun: Array, observer: Array, nodes: int) -> Self:
        places, weights = _legendre(nodes)
        instants = (time_s[:, None] + exposure_s[:, None] * places).ravel()
        return cls(instants, np.repeat(sun, nodes, axis=0), np.repeat(observer, nodes, axis=0), weights)

    def views(self, quaternions: Array) -> tuple[Array, Array]:
        """The Sun and the observer in body axes, given the attitude at each instant."""
        return to_body(quaternions, self.sun), to_body(quaternions, self.observer)

    def average(self, values: Array) -> Array:
        return values.reshape(-1, len(self.weights)) @ self.weights

    def brightness(self, body: Body, quaternions: Array) -> Array:
        return self.average(body.brightness(*self.views(quaternions)))


def shadow_correction(body: Body, sun: Array, observer: Array) -> Array:
    """The factor that takes the fast model to the ray tracer's, at body-frame directions."""
    fast, traced = body.brightness(sun, observer), body.traced_brightness(sun, observer)
    return np.divide(traced, fast, out=np.ones_like(fast), where=fast > _DARK_SHARE * fast.max(initial=0))


def predict_flux(
    body: Body,
    attitude: Callable[[Array], tuple[Array, Array]],
    time_s: Array,
    exposure_s: Array,
    geometry: Geometry,
    sun_mag: float = SUN_MAG,
) -> Array:
    """10^(-0.4 mag) by the accurate model. `attitude` gives quaternions and body rates at the object's times."""
    sun, observer = geometry.directions()
    quaternions, rates = attitude(time_s)
    nodes = nodes_needed(body, float(np.linalg.norm(rates, axis=1).max()), exposure_s)
    exposures = Exposures.of(time_s, exposure_s, sun, observer, nodes)
    light = exposures.brightness(body, attitude(exposures.time_s)[0])
    if not body.convex:
        light *= shadow_correction(body, *Exposures.of(time_s, exposure_s, sun, observer, 1).views(quaternions))
    return light * lighting(geometry).share * flux_per_brightness(geometry, sun_mag)
