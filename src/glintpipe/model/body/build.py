"""From the config's `body` section to a Body."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from glintpipe.errors import InputError
from glintpipe.inputs.meshes.read import read_mesh
from glintpipe.model.body import shape
from glintpipe.model.body.inertia import encloses_volume, uniform_inertia
from glintpipe.model.body.joints import Joint, Poses, pose_suns
from glintpipe.model.body.material import Material
from glintpipe.model.body.model import Body, Part, make_part
from glintpipe.model.body.tracer import scatter_points
from glintpipe.model.body.views import pooled_views, random_views
from glintpipe.model.body.visibility import build_visibility, open_surface
from glintpipe.settings.body import BodySettings, Component

# Words of 32 points, and cells along the cube map's edge.
_FINE, _COARSE = (512, 36), (96, 20)
# A body with turning parts has a table for each pose, so each is smaller.
_POSED_WORDS, _POSED_CELLS = (64, 256), 12
_WORDS_A_NORMAL, _POINTS_A_WORD = 4, 64
_PLAUSIBLE_SIZE_M = (0.02, 200.0)  # from the smallest satellite to beyond the ISS
_MOST_PRODUCT_SHARE = 0.01  # of the trace: larger products of inertia tilt the principal axes visibly
_MOST_HIDDEN_SHARE = 0.01  # of the area: more suggests faces wound inward


def _part(name: str, component: Component, settings: BodySettings, folder: Path) -> Part:
    profile = None if component.revolve is None else np.array(component.revolve, float)
    if profile is not None:
        triangles = shape.revolve(profile)
    elif component.box is not None:
        triangles = shape.box(component.box)
    else:
        assert component.mesh is not None
        triangles = shape.without_degenerate(read_mesh(folder / component.mesh, component.group, component.mesh))
        triangles = triangles * settings.scale
    if not len(triangles):
        raise InputError(component.mesh or f"component {name}", "has no area")
    turn = Rotation.from_euler("xyz", settings.turn_deg, degrees=True).as_matrix()
    if any(component.offset_m[:2]) or not np.allclose(turn[2], [0, 0, 1]) or component.turns:
        profile = None
    part = make_part(name, Material.of(component.brdf), (triangles + component.offset_m) @ turn.T, profile)
    turns = component.turns
    return replace(part, joint=Joint.of(turn @ turns.about, turn @ turns.axis, part.triangles)) if turns else part


def _with_inertia(body: Body, settings: BodySettings) -> Body:
    if not isinstance(settings.inertia, str):
        moments = None if settings.inertia is None else np.array(settings.inertia, float)
        return replace(body, inertia=moments, centre_of_mass_m=np.array(settings.centre_of_mass_m or (0, 0, 0), float))
    solid = settings.inertia == "solid"
    if solid and not encloses_volume(body.triangles):
        raise InputError("body.inertia", "the shape is open or inside out, so it has no solid inertia: use `shell`")
    tensor, centre = uniform_inertia(body.triangles, solid=solid)
    warnings = body.warnings
    if np.abs(tensor - np.diag(np.diag(tensor))).max() > _MOST_PRODUCT_SHARE * np.trace(tensor):
        axes = np.linalg.eigh(tensor)[1].T
        given = Rotation.from_euler("xyz", settings.turn_deg, degrees=True)
        turn = Rotation.from_matrix(axes * np.linalg.det(axes)) * given
        angles = ", ".join(f"{angle:.2f}" for angle in turn.as_euler("xyz", degrees=True, suppress_warnings=True))
        warnings += (f"x, y and z are not this shape's principal axes: set `turn_deg: [{angles}]`",)
    return replace(
        body,
        inertia=np.diag(tensor) * (settings.mass_kg or 1.0),
        inertia_is_absolute=settings.mass_kg is not None,
        centre_of_mass_m=centre if settings.centre_of_mass_m is None else np.array(settings.centre_of_mass_m, float),
        warnings=warnings,
    )


def _poses(body: Body) -> Poses:
    suns, hinge = pose_suns([part.joint for part in body.parts if part.joint])
    words = int(np.clip(_WORDS_A_NORMAL * sum(len(part.facets) for part in body.parts), *_POSED_WORDS))
    points = scatter_points([part.triangles for part in body.parts], _POINTS_A_WORD * words)
    tracers = (body.posed_tracer(sun, points) for sun in suns)
    tables = (build_visibility(each, open_surface(each), len(body.parts), words, _POSED_CELLS) for each in tracers)
    return Poses(suns, hinge, tuple(tables))


def _with_shadows(body: Body) -> Body:
    tracer = body.tracer
    surface = open_surface(tracer)
    if not len(surface.openness):
        raise InputError("body", "every normal points inward: reverse the faces' winding, or the order of `revolve`")
    warnings = body.warnings
    if surface.inward_share > _MOST_HIDDEN_SHARE:
        share = f"{surface.inward_share:.0%}"
        warnings += (f"{share} of the surface has inward normals and will look black: reverse those faces' winding",)
    if any(part.joint for part in body.parts):
        body = replace(body, poses=_poses(body), warnings=warnings)
    else:
        fine, coarse = (build_visibility(tracer, surface, len(body.parts), *size) for size in (_FINE, _COARSE))
        body = replace(body, visibility=fine, coarse_visibility=coarse, warnings=warnings)
    views = random_views(100) if body.poses else pooled_views(300, 100)
    traced = body.traced_brightness(*views)
    lit = traced > 0
    errors = np.abs(body.brightness(*views)[lit] / traced[lit] - 1) if lit.any() else np.zeros(1)
    return replace(body, model_error=float(np.median(errors)), model_error_99=float(np.percentile(errors, 99)))


def build_body(settings: BodySettings, folder: Path = Path()) -> Body:
    """Mesh paths are relative to `folder`. A body that shades itself takes some seconds to prepare."""
    parts = tuple(_part(name, component, settings, folder) for name, component in settings.components.items())
    triangles = np.concatenate([part.triangles for part in parts])
    size = shape.size_m(triangles)
    warnings = []
    if not _PLAUSIBLE_SIZE_M[0] <= size <= _PLAUSIBLE_SIZE_M[1]:
        warnings.append(f"the body measures {size:.3g} m across: if the mesh is not in metres, set `scale`")
    body = _with_inertia(Body(parts, warnings=tuple(warnings), sigma=settings.sigma), settings)
    return body if shape.is_convex(triangles) and not any(part.joint for part in parts) else _with_shadows(body)
