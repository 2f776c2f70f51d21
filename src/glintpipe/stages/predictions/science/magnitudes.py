"""The magnitude of a fitted body that keeps its law."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.filters import standard_names, sun_mags
from glintpipe.data.passes import Geometry
from glintpipe.data.photometry import MAG_PER_LOG, mag_from_flux
from glintpipe.geometry.sunlight import Lighting, lighting
from glintpipe.model.body.model import Body
from glintpipe.model.forward import Views, flux_per_brightness, shine_of, views_from
from glintpipe.model.pointing import law_attitudes
from glintpipe.settings.pointing import Pointing
from glintpipe.settings.sun import SunMag
from glintpipe.stages.reflectance.science.surface import FittedSurface

_LEAST_SUNLIGHT = 1e-3  # below this the air's model is a guess


@dataclass(frozen=True)
class PredictedMagnitudes:
    mag: Array  # NaN where there is a reason
    sigma_mag: Array
    sunlight: Array
    reason: Array


@dataclass(frozen=True)
class Predictor:
    body: Body  # with `surface` applied
    surface: FittedSurface
    law: Pointing
    sun_mag: SunMag
    lit_by: dict[str, Any]  # the geometry's `opaque_km` and `earthshine`

    def views(self, geometry: Geometry, filters: Array | None = None) -> tuple[Views, Lighting, Array]:
        """Return the directions in body axes, the sunlight, and where the law fixes the attitude."""
        geometry = replace(geometry, **self.lit_by)
        light = lighting(geometry, filters)
        quaternions, holds = law_attitudes(self.law, geometry)
        return views_from(quaternions, *geometry.directions(), shine_of(geometry, light.share)), light, holds

    def at(self, geometry: Geometry, filters: Array | None = None) -> PredictedMagnitudes:
        views, sunlight, holds = self.views(geometry, filters)
        light = self.body.brightness(*views)
        surface_sigma_mag = self.surface.sigma_mag(self.body, views, light)
        names = standard_names(filters, len(light))
        for name in self.surface.by_filter.keys() & names.tolist():
            own = self.surface.by_filter[name]
            rows = names == name
            body = own.adjustments.applied_to(self.body)
            seen = tuple(view[rows] for view in views)
            light[rows] = body.brightness(*seen)
            surface_sigma_mag[rows] = own.sigma_mag(body, seen, light[rows])
        # With no filter asked for, the magnitude is in the main one of the fit.
        sun_mag = sun_mags(np.where(names == "", self.surface.filter, names), self.sun_mag)
        faults = {
            "it is in the Earth's shadow": sunlight.share < _LEAST_SUNLIGHT,
            "the law leaves the attitude open: its targets line up, or one is unknown": ~holds,
            "no lit face is in view": light <= 0,
        }
        reason = np.select(list(faults.values()), list(faults), "")
        flux = np.where(reason == "", light * sunlight.share * flux_per_brightness(geometry, sun_mag), np.nan)
        # An opaque limb has no sigma: its penumbra is as uncertain as it is deep.
        air = np.where(np.isfinite(sunlight.relative_sigma), sunlight.relative_sigma, 1 - sunlight.share)
        sigma_mag = np.hypot(surface_sigma_mag, MAG_PER_LOG * air)
        mag = mag_from_flux(flux) + self.surface.offset_mag
        return PredictedMagnitudes(mag, np.where(np.isnan(flux), np.nan, sigma_mag), sunlight.share, reason)
