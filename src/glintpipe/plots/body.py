"""The body, drawn with its components and axes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.patheffects import withStroke

from glintpipe.data.arrays import Array, unit
from glintpipe.model.body.model import Body
from glintpipe.model.body.shape import area_vectors, areas, halved
from glintpipe.plots.style import INK, colour

_FINEST_PATCHES = 1500
_SHORTEST_AXIS_SHARE = 0.1  # an axis seen more nearly end on has no room for a label


def _patches(body: Body, colours: list[tuple[float, ...]]) -> tuple[Array, Array]:
    """Triangles and their colours. Large ones are cut up, or sorting by depth would misplace them."""
    triangles = np.concatenate([part.triangles for part in body.parts])
    hues = np.repeat(colours, [len(part.triangles) for part in body.parts], axis=0)
    largest = np.inf if body.convex else areas(triangles).sum() / _FINEST_PATCHES
    while (large := areas(triangles) > largest).any():
        triangles = np.concatenate([triangles[~large], halved(triangles[large])])
        hues = np.concatenate([hues[~large], hues[large], hues[large]])
    return triangles, hues


def draw_body(axes: Axes, body: Body, towards: Array, up: Array, light: Array, *, by_reflectance: bool = False) -> None:
    """As seen from the body-frame direction `towards`. The backs of faces are black."""
    right = unit(np.cross(up, towards))
    view = np.array([right, np.cross(unit(towards), right), unit(towards)])
    greys = [str(min(float(sum(material.mirror_and_matte)), 1.0)) for material in body.materials]
    triangles, hues = _patches(
        body, [to_rgb(grey if by_reflectance else colour(k % 6)) for k, grey in enumerate(greys)]
    )
    normals = unit(area_vectors(triangles))
    projected = triangles @ view.T
    front = normals @ view[2] > 0
    shade = np.where(front, 0.55 + 0.45 * np.maximum(normals @ unit(light), 0), 0.0)
    order = np.argsort(projected[:, :, 2].mean(axis=1) + 1e-6 * front + (1e9 * front if body.convex else 0))
    faces = (0.9 * hues * front[:, None] if by_reflectance else (0.3 + 0.7 * hues) * shade[:, None])[order]
    axes.add_collection(PolyCollection(projected[order, :, :2], facecolors=faces, edgecolors=faces, linewidths=0.3))
    reach = 1.15 * np.linalg.norm(triangles, axis=2).max()
    for name, tip in zip("xyz", reach * view.T, strict=True):
        if np.hypot(*tip[:2]) > _SHORTEST_AXIS_SHARE * reach:
            axes.plot([0, tip[0]], [0, tip[1]], color=INK, ls="-" if tip[2] >= -1e-9 else ":", lw=0.8)
            axes.text(
                1.1 * tip[0],
                1.1 * tip[1],
                name,
                ha="center",
                va="center",
                path_effects=[withStroke(linewidth=2.5, foreground="white")],
            )
    axes.set(xlim=(-1.2 * reach, 1.2 * reach), ylim=(-1.2 * reach, 1.2 * reach), aspect="equal", xlabel="m", ylabel="m")
