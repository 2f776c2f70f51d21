"""The convex body that has the fitted matte areas: Minkowski's problem."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import ConvexHull

from glintpipe.data.arrays import Array, dot, even_directions, unit
from glintpipe.errors import InsufficientData
from glintpipe.model.body.shape import area_vectors, areas
from glintpipe.stages.spin_axis.science.any_shape.convex.fit import ConvexFit

ASSUMED_ALBEDO = 0.2
_SEEN_COSINE = 0.15  # a facet that was never lit and seen more squarely than this left no mark on the light
_EVEN_SHARE = 0.01  # of the area, spread over all normals so that the body is bounded
_UNSEEN_WEIGHT = 5.0  # to take up the area that closes the body, beside a seen facet of mean area
_SPARE_NORMALS = even_directions(100)  # where a few faces may be closed
_THINNEST = 0.01  # from the centre to a face, in radii of the first sphere
_VERTEX_GRID = 1e-3  # in the same radii: nearer vertices become one


@dataclass(frozen=True)
class Shape:
    """In the body's frame, whose z axis is the angular momentum's direction. Across that, it is longest along x."""

    vertices: Array  # in metres if `to_scale`; else the area is that of a sphere of radius 1
    faces: Array  # triples of vertices, anticlockwise from outside
    seen: Array  # of each face
    to_scale: bool
    closing_share: float  # of the area: what had to be added to the fitted areas to close the body

    @property
    def triangles(self) -> Array:
        return self.vertices[self.faces]

    @property
    def unseen_share(self) -> float:
        return float(np.average(~self.seen, weights=areas(self.triangles)))

    def as_obj(self) -> str:
        size = f"Metres, if the diffuse albedo is {ASSUMED_ALBEDO}" if self.to_scale else "The size is arbitrary"
        lines = [f"# A convex model from light curves. z is the spin axis. {size}."]
        lines += ["v " + " ".join(f"{x:.9g}" for x in vertex) for vertex in self.vertices]
        for name, faces in (("seen", self.faces[self.seen]), ("unseen", self.faces[~self.seen])):
            lines += [f"g {name}"] * bool(len(faces)) + ["f {} {} {}".format(*face) for face in faces + 1]
        return "\n".join(lines) + "\n"


def _closed(normals: Array, sizes: Array, weights: Array) -> Array:
    """With the least area added that makes the area vectors sum to zero, as those of any closed surface do."""
    gap = sizes @ normals

    def dual(multipliers: Array) -> tuple[float, Array]:
        facing = np.maximum(normals @ multipliers, 0)
        return float(weights @ facing**2 / 2 + gap @ multipliers), (weights * facing) @ normals + gap

    multipliers = minimize(dual, np.zeros(3), jac=True, method="BFGS", options={"gtol": 1e-10}).x
    return sizes + weights * np.maximum(normals @ multipliers, 0)


def _polyhedron(normals: Array, heights: Array) -> tuple[Array, Array]:
    """The vertices and the faces' areas of the body that these planes cut out, from the hull of its dual."""
    dual = ConvexHull(normals / heights[:, None])
    vertices = -dual.equations[:, :3] / dual.equations[:, 3:]
    # Each edge of the dual joins two faces, and its two triangles are the ends of their common edge.
    face, other = dual.simplices[:, [1, 2, 0]].ravel(), dual.simplices[:, [2, 0, 1]].ravel()
    length = np.linalg.norm(vertices[:, None] - vertices[dual.neighbors], axis=-1).ravel()
    face, other, length = np.append(face, other), np.append(other, face), np.tile(length, 2)
    cosine = dot(normals[face], normals[other])
    reach = (heights[other] - heights[face] * cosine) / np.sqrt(np.maximum(1 - cosine**2, 1e-12))
    return vertices, np.bincount(face, length * reach / 4, len(normals))


def convex_body(normals: Array, sizes: Array) -> tuple[Array, Array]:
    """The vertices and faces of the convex body with these facet areas, which must close."""
    shares = sizes / sizes.sum()

    # By Brunn and Minkowski this is convex, and at its minimum the faces' areas are in proportion to the shares.
    def cost(heights: Array) -> tuple[float, Array]:
        own = _polyhedron(normals, heights)[1]
        volume = own @ heights / 3
        return float(3 * shares @ heights - np.log(volume)), 3 * shares - own / volume

    bounds = [(_THINNEST, None)] * len(sizes)
    options = {"maxiter": 150, "ftol": 1e-9}
    heights = minimize(cost, np.ones(len(sizes)), jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    corners = np.unique(np.rint(_polyhedron(normals, heights)[0] / _VERTEX_GRID), axis=0)
    corners = corners[ConvexHull(corners).vertices]
    hull = ConvexHull(corners)
    outward = dot(area_vectors(corners[hull.simplices]), hull.equations[:, :3]) > 0
    faces = np.where(outward[:, None], hull.simplices, hull.simplices[:, ::-1])
    centre = np.average(corners[faces].mean(axis=1), axis=0, weights=areas(corners[faces]))
    return (corners - centre) * np.sqrt(sizes.sum() / hull.area), faces


def shape_of(fit: ConvexFit) -> Shape:
    surface = fit.surface
    unit_m2_sr = fit.curves.unit_m2_sr
    normals = unit(surface.normals.astype(float))
    matte = surface.matte_areas
    if not matte.any():
        raise InsufficientData("all the light is taken for gloss, which tells no areas")
    if not surface.lommel_seeliger:
        # Each face replaces the spare normal that is nearest to it.
        spare = np.delete(_SPARE_NORMALS, (normals @ _SPARE_NORMALS.T).argmax(axis=1), axis=0)
        normals = np.vstack([normals, spare])
        matte = np.pad(matte, (0, len(spare)))
    seen = (np.float32(normals) @ fit.views.directions).min(axis=0).max(axis=1) > _SEEN_COSINE
    shares = matte / matte.sum() + _EVEN_SHARE / len(matte)
    closed = _closed(normals, shares, np.where(seen, shares, _UNSEEN_WEIGHT / len(matte)))
    # Face on, a unit of the amounts gives this much light, and a square metre gives its albedo over pi.
    face_on = 0.5 + surface.law[0] if surface.lommel_seeliger else 1 + surface.law[0]
    area_m2 = matte.sum() * face_on * unit_m2_sr * np.pi / ASSUMED_ALBEDO
    to_scale = bool(np.isfinite(area_m2))
    vertices, faces = convex_body(normals, closed * (area_m2 if to_scale else 4 * np.pi / closed.sum()))
    nearest = (area_vectors(vertices[faces]) @ normals.T).argmax(axis=1)
    level = vertices @ [1, 1j, 0]
    chords = (level[:, None] - level).ravel()
    level = level * np.exp(-1j * np.angle(chords[np.abs(chords).argmax()]))
    vertices = np.column_stack([level.real, level.imag, vertices[:, 2]])
    return Shape(vertices, faces, seen[nearest], to_scale, float(1 - shares.sum() / closed.sum()))
