"""A reflection model with its coefficients."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.settings.body import BRDF_DEFAULTS, BRDF_PARAMETERS, Brdf

DIFFUSE_WIDTH_RAD = 1.0
# Ashikhmin and Shirley's diffuse term goes dark at grazing angles, and many surfaces do not. A fit of a rough body
# may make this share of it Lambert's.
LAMBERTIAN = "lambertian"
_MATTE = ("lambert", "lommel-seeliger")
_LOMMEL_SEELIGER_SHARE = (1 - math.log(2)) / 2  # of its albedo, that leaves a surface lit from straight above


@dataclass(frozen=True)
class Material:
    model: str
    values: dict[str, float]

    @classmethod
    def of(cls, brdf: Brdf) -> Self:
        given = {name: getattr(brdf, name) for name in BRDF_PARAMETERS[brdf.model]}
        defaults = BRDF_DEFAULTS.get(brdf.model, {})
        return cls(brdf.model, {name: defaults[name] if v is None else float(v) for name, v in given.items()})

    def changed(self, **values: float) -> Self:
        return type(self)(self.model, self.values | values)

    @property
    def code(self) -> int:
        return list(BRDF_PARAMETERS).index(self.model)

    @cached_property
    def parameters(self) -> Array:
        """The four numbers that the kernels take."""
        values = [self.values[name] for name in BRDF_PARAMETERS[self.model]]
        if len(values) < 4:
            values += [0.0] * (3 - len(values)) + [self.values.get(LAMBERTIAN, 0.0)]
        return np.array(values)

    @property
    def lobe_width_rad(self) -> float:
        """The Gaussian sigma of the specular lobe, in the angle between normal and bisector."""
        if self.model in _MATTE:
            return DIFFUSE_WIDTH_RAD
        if self.model == "cook-torrance":
            return self.values["roughness"] / math.sqrt(2)
        # Phong's angle, between the mirrored Sun and the observer, is twice as large.
        return (0.5 if self.model == "phong" else 1.0) / math.sqrt(self.values["exponent"])

    def broadened(self, width_rad: float) -> Self:
        """Return the material with a lobe at least this wide, and the same energy in it."""
        factor = width_rad / self.lobe_width_rad
        if factor <= 1 or self.model in _MATTE:
            return self
        if self.model == "cook-torrance":
            return self.changed(roughness=self.values["roughness"] * factor)
        return self.changed(exponent=self.values["exponent"] / factor**2)

    @property
    def mirror_and_matte(self) -> tuple[float, float]:
        """The shares of incident light that leave specularly and diffusely, near normal incidence."""
        v = self.values
        if self.model == "lambert":
            return 0.0, v["albedo"]
        if self.model == "lommel-seeliger":
            return 0.0, _LOMMEL_SEELIGER_SHARE * v["albedo"] + v["diffuse"]
        if self.model == "cook-torrance":
            return v["specular"] * v["f0"], (1 - v["specular"]) * v["albedo"]
        return v["specular"], v["diffuse"] * (1 if self.model == "phong" else 1 - v["specular"])
