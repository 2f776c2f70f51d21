"""The materials' coefficients as the unknowns of a fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.fitting.freedom import Unknown
from glintpipe.model.body.material import Material
from glintpipe.model.body.model import Body

# Widths of lobes span decades, so they are fitted as logarithms. All others are shares.
_LOGARITHMIC = {"exponent": (1.0, 1e5), "roughness": (0.005, 2.0)}
_GRIDS = {"exponent": (3, 10, 30, 100, 300, 1000), "roughness": (0.04, 0.08, 0.16, 0.32, 0.64)}
_SHARES = (0.05, 0.2, 0.4, 0.65, 0.9)
_LEAST_SHARE = 0.05  # a relative error is of this at least, or a share given as zero could never move


def limits(parameter: str) -> tuple[float, float]:
    return _LOGARITHMIC.get(parameter, (0.0, 1.0))


def grid_values(parameter: str) -> tuple[float, ...]:
    return _GRIDS.get(parameter, _SHARES)


class Choice(Protocol):
    """Which coefficients to fit, as the config's `reflectance` section says it."""

    @property
    def components(self) -> Sequence[str] | None: ...

    @property
    def parameters(self) -> Sequence[str]: ...


@dataclass(frozen=True)
class Coefficients:
    names: tuple[tuple[int, str], ...] = ()  # the part's index, and the parameter

    @classmethod
    def chosen(cls, body: Body, settings: Choice | None) -> Self:
        if settings is None:
            return cls()
        parts = [(k, part) for k, part in enumerate(body.parts) if part.name in (settings.components or [part.name])]
        return cls(
            tuple((k, name) for k, part in parts for name in part.material.values if name in settings.parameters)
        )

    def __len__(self) -> int:
        return len(self.names)

    @property
    def logarithmic(self) -> Array:
        return np.array([name in _LOGARITHMIC for _, name in self.names], bool)

    def values(self, materials: Sequence[Material]) -> Array:
        return np.array([materials[part].values[name] for part, name in self.names])

    def encode(self, values: Array) -> Array:
        return np.where(self.logarithmic, np.log(np.maximum(values, 1e-300)), values)

    def bounds(self) -> tuple[Array, Array]:
        low, high = (self.encode(np.array([limits(name)[side] for _, name in self.names])) for side in (0, 1))
        return low, high

    def unknowns(self, materials: Sequence[Material]) -> list[Unknown]:
        per_sigma = np.where(self.logarithmic, 1, np.maximum(self.values(materials), _LEAST_SHARE))
        return [Unknown("materials", 1, *each) for each in zip(per_sigma, *self.bounds(), strict=True)]

    def materials(self, base: Sequence[Material], x: Array) -> list[Material]:
        changed = list(base)
        for (part, name), value in zip(self.names, np.where(self.logarithmic, np.exp(x), x), strict=True):
            changed[part] = changed[part].changed(**{name: float(value)})
        return changed
