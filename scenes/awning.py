"""A body whose shadows have a closed form."""

import numpy as np

from glintpipe.data.arrays import Array, unit
from glintpipe.settings.body import BodySettings, Brdf, Component

# A black square of side 1, half a metre above the middle of a white one of side 2.
AWNING = BodySettings({
    "floor": Component(Brdf("lambert", albedo=1), box=(2, 2, 0)),
    "awning": Component(Brdf("lambert", albedo=0), box=(1, 1, 0), offset_m=(0, 0, 0.5)),
})  # fmt: skip


def awning_brightness(sun: Array, observer: Array) -> Array:
    """The floor, less the awning's shadow and the part that it hides, plus their overlap."""
    corners = [
        np.clip(-0.5 * v[:, None, :2] / v[:, None, 2:] + np.array([[-0.5], [0.5]]), -1, 1) for v in (sun, observer)
    ]
    both = np.maximum(np.minimum(*(c[:, 1] for c in corners)) - np.maximum(*(c[:, 0] for c in corners)), 0).prod(axis=1)
    covered = sum((c[:, 1] - c[:, 0]).prod(axis=1) for c in corners) - both
    return (4 - covered) * sun[:, 2] * observer[:, 2] / np.pi


def views_from_above(count: int) -> tuple[Array, Array]:
    sun, observer = unit(
        np.abs(draw := np.random.default_rng(0).normal(size=(2, count, 3))) * [0, 0, 1] + draw * [1, 1, 0] + [0, 0, 0.3]
    )
    return sun, observer
