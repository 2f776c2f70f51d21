"""Which facet gave a glint."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from glintpipe.attitude.families import Family
from glintpipe.data.arrays import Array
from glintpipe.model.body.model import Body
from glintpipe.model.motion import in_space
from glintpipe.model.observations import Observations
from glintpipe.model.static import static_view

# Hinks and Crassidis's edge angle, 7.5 degrees at an exponent of 1000, in widths of the lobe.
EDGE_WIDTHS = 4.13
_LEAST_SHARE = 0.1


@dataclass(frozen=True)
class Facet:
    component: int
    number: int | None  # None on a curved surface
    normal: Array
    miss_deg: float
    share: float


def glinting_facet(body: Body, quaternion: Array, sun: Array, observer: Array) -> Facet | None:
    """The facet, within its lobe of the bisector, that gives the most specular light; None if there is none."""
    view = static_view(body, quaternion, sun, observer)
    widths = np.array([material.lobe_width_rad for material in body.materials])[view.component]
    mirror = np.array([material.mirror_and_matte[0] for material in body.materials])[view.component]
    off_peak = np.radians(view.gamma_deg) / widths
    specular = (
        view.facet_area_m2
        * mirror
        / widths**2
        * np.exp(-(off_peak**2) / 2)
        * (view.light > 0)
        * (off_peak < EDGE_WIDTHS)
    )
    best = int(specular.argmax())
    component = int(view.component[best])
    share = float(view.light[view.component == component].sum() / (view.light.sum() or 1))
    if specular[best] == 0 or share < _LEAST_SHARE:
        return None
    number = None if body.parts[component].profile is not None else int(view.facet[best])
    return Facet(component, number, view.normal[best], float(view.gamma_deg[best]), share)


@dataclass(frozen=True)
class Naming:
    ranks: list[int]
    facet: Facet | None
    miss_sigma_deg: float


def _miss_sigma_deg(family: Family, facet: Facet, time_s: float, bisector: Array) -> float:
    """The normal's scatter, on each axis across the bisector, from the state's covariance."""
    values, vectors = np.linalg.eigh(family.covariance[:6, :6])
    nudges = (vectors * np.sqrt(np.maximum(values, 0))).T
    normals = [
        in_space(family.state.nudged(nudge).at(time_s).quaternion, facet.normal) for nudge in (np.zeros(6), *nudges)
    ]
    return float(np.degrees(np.linalg.norm(np.cross(np.array(normals[1:]) - normals[0], bisector)) / np.sqrt(2)))


def name_glint(body: Body, data: Observations, families: Sequence[Family], time_s: float) -> list[Naming]:
    """One naming for each answer among the families that the data allow. `time_s` is on the clock of `data`."""
    sun, observer = data.directions_at(time_s)
    namings: dict[tuple[int, int | None] | None, Naming] = {}
    for rank, family in enumerate(families, 1):
        if not family.separated:
            facet = glinting_facet(family.body or body, family.state.at(time_s).quaternion, sun, observer)
            key = (facet.component, facet.number) if facet else None
            if key not in namings:
                bisector = (sun + observer) / np.linalg.norm(sun + observer)
                namings[key] = Naming(
                    [], facet, np.nan if facet is None else _miss_sigma_deg(family, facet, time_s, bisector)
                )
            namings[key].ranks.append(rank)
    return list(namings.values())
