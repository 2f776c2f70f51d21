"""Which facet gave a glint."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from glintpipe.attitude.attitudes import Family
from glintpipe.data.arrays import Array, unit
from glintpipe.model.body.model import Body
from glintpipe.model.motion import in_space
from glintpipe.model.observations import Observations
from glintpipe.model.static import static_view

# Hinks and Crassidis's edge angle, 7.5 degrees at an exponent of 1000, in widths of the lobe.
_EDGE_WIDTHS = 4.13
_LEAST_SHARE = 0.1  # a convention: a component that gives less of the light did not make the glint


@dataclass(frozen=True)
class Facet:
    component: int
    number: int | None  # None on a curved surface
    normal: Array
    miss_deg: float  # from the bisector
    share: float  # of all the light, that its component gives


def glinting_facet(body: Body, quaternion: Array, sun: Array, observer: Array) -> Facet | None:
    """The facet, within its lobe of the bisector, that gives the most specular light; None if there is none."""
    view = static_view(body, quaternion, sun, observer)
    widths = np.array([material.lobe_width_rad for material in body.materials])[view.component]
    mirror = np.array([material.mirror_and_matte[0] for material in body.materials])[view.component]
    off_peak = np.radians(view.gamma_deg) / widths
    in_lobe = (view.light > 0) & (off_peak < _EDGE_WIDTHS)
    specular = in_lobe * view.facet_area_m2 * mirror / widths**2 * np.exp(-(off_peak**2) / 2)
    best = int(specular.argmax())
    component = int(view.component[best])
    share = float(view.light[view.component == component].sum() / (view.light.sum() or 1))
    if specular[best] == 0 or share < _LEAST_SHARE:
        return None
    number = None if body.parts[component].profile is not None else int(view.facet[best])
    return Facet(component, number, view.normal[best], float(view.gamma_deg[best]), share)


@dataclass(frozen=True)
class FacetMatch:
    """The facet that gave a glint, according to the families of these ranks."""

    ranks: list[int]
    facet: Facet | None
    miss_sigma_deg: float


def _miss_sigma_deg(family: Family, facet: Facet, time_s: float, bisector: Array) -> float:
    """The normal's scatter, on each axis across the bisector, from the state's covariance."""
    sigmas = family.sigma_of(lambda state: np.cross(in_space(state.at(time_s).quaternion, facet.normal), bisector))
    return float(np.degrees(np.linalg.norm(sigmas) / np.sqrt(2)))


def name_glint(body: Body, data: Observations, families: Sequence[Family], time_s: float) -> list[FacetMatch]:
    """One match for each answer among the families that the data allow. `time_s` is on the clock of `data`."""
    sun, observer = data.directions_at(time_s)
    matches: dict[tuple[int, int | None] | None, FacetMatch] = {}
    for rank, family in enumerate(families, 1):
        if not family.is_rejected:
            facet = glinting_facet(family.body(body), family.state.at(time_s).quaternion, sun, observer)
            key = (facet.component, facet.number) if facet else None
            if key not in matches:
                sigma_deg = _miss_sigma_deg(family, facet, time_s, unit(sun + observer)) if facet else np.nan
                matches[key] = FacetMatch([], facet, sigma_deg)
            matches[key].ranks.append(rank)
    return list(matches.values())
