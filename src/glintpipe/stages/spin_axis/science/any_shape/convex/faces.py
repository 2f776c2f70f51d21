"""Keep a built object's faces few: merge those that have met, and add one only where the light asks for it."""

from dataclasses import replace

import numpy as np

from glintpipe.data.arrays import even_directions, unit
from glintpipe.inference import robust
from glintpipe.inference.gaussian import whitener
from glintpipe.inference.ranking import REJECTION_CHI2
from glintpipe.stages.spin_axis.science.any_shape.convex.fit import ConvexFit
from glintpipe.stages.spin_axis.science.any_shape.convex.surface import ConvexSurface

_MET_RAD = np.radians(7)  # nearer normals give nearly the same matte light; empirical
_TRIAL_NORMALS = even_directions(120)
_FACES_A_ROUND = 4
_MOST_FACES = 36
_RIDGE = 1e-4  # of a column's squared length: less is lost in single precision


def _merged(surface: ConvexSurface) -> ConvexSurface:
    used = surface.areas.any(axis=0)
    if not used.any():
        return surface
    normals = surface.normals[used].astype(float)
    areas = surface.areas[:, used]
    while (closeness := np.triu(normals @ normals.T, 1)).max() > np.cos(_MET_RAD):
        pair = list(np.unravel_index(closeness.argmax(), closeness.shape))
        normals[pair[0]], areas[:, pair[0]] = (
            unit(areas[:, pair].sum(axis=0) @ normals[pair]),
            areas[:, pair].sum(axis=1),
        )
        normals, areas = np.delete(normals, pair[1], axis=0), np.delete(areas, pair[1], axis=1)
    return surface.with_facets(normals, areas)


def with_more_faces(fit: ConvexFit) -> ConvexFit:
    """The new ones have no area yet."""
    if fit.surface.lommel_seeliger:
        return fit
    surface = _merged(fit.surface)
    kinds = len(surface.areas)
    root = np.sqrt(robust.weights_of(fit.residuals, fit.scatter)) / fit.scatter
    trials = surface.with_facets(_TRIAL_NORMALS, np.zeros((kinds, len(_TRIAL_NORMALS))))
    slope = np.float32(fit.curves.data.residual_derivative(fit.model) * fit.scales * root)
    new = trials.columns(fit.views, np.arange(trials.fixed)) * slope
    old = (
        np.vstack([surface.columns(fit.views, np.flatnonzero(surface.amounts)), surface.derivatives(fit.views)[0]])
        * slope
    )
    # A face is worth what it adds to those that are there, once they have made room for it.
    old = old / (np.linalg.norm(old, axis=1, keepdims=True) + np.float32(1e-20))
    whiten = whitener(np.matmul(old, old.T, dtype=float) + _RIDGE * np.eye(len(old)))[0]
    short = (-fit.residuals * root).astype(np.float32)
    shared = (new @ old.T) @ whiten.T  # each trial's components along orthonormal vectors that span the old columns
    sizes = np.einsum("ij,ij->i", new, new)
    slopes = new @ short - shared @ (whiten @ (old @ short))
    added = []
    for _ in range(min(_FACES_A_ROUND, _MOST_FACES - surface.facets)):
        lengths = np.maximum(sizes - np.sum(shared**2, axis=1), 0) + _RIDGE * sizes + 1e-20
        gains = np.maximum(slopes, 0) ** 2 / lengths
        if gains[best := int(gains.argmax())] < REJECTION_CHI2:
            break
        added.append(best % len(_TRIAL_NORMALS))
        along_best = (new @ new[best] - shared @ shared[best]) / np.sqrt(lengths[best])
        slopes -= along_best * slopes[best] / np.sqrt(lengths[best])
        shared = np.column_stack([shared, along_best])
    normals = np.vstack([surface.normals, _TRIAL_NORMALS[added]])
    return replace(fit, surface=surface.with_facets(normals, np.pad(surface.areas, ((0, 0), (0, len(added))))))
