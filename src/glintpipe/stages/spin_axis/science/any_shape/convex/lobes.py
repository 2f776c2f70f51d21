"""Give a fit sharp lobes where it falls short of the glints."""

from dataclasses import replace

import numpy as np

from glintpipe.data.arrays import Array, angle_between, angles_from_direction, direction_from_angles
from glintpipe.inference.ranking import REJECTION_CHI2
from glintpipe.stages.spin_axis.science.any_shape.convex.faces import with_more_faces
from glintpipe.stages.spin_axis.science.any_shape.convex.fit import ConvexFit
from glintpipe.stages.spin_axis.science.any_shape.convex.surface import ConvexSurface, LobeLight

_WIDTHS_RAD = np.radians([1.3, 3, 6, 12])
_LOBES_A_ROUND = 4
# New lobes are tried on so many samples, whose bisectors lie so far apart. Both only limit the work.
_SITES, _SITES_APART_RAD = 24, np.radians(5)
_SHORTFALLS_SEEN = 400


def _rings_through(normals: Array, surface: ConvexSurface) -> Array:
    """For each normal: a face; the wall of a cylinder in a flat spin; a cone about the axis of the chief wall."""
    longitude, latitude = np.radians(angles_from_direction(normals))
    none = np.zeros(len(normals))
    square = np.full(len(normals), np.pi / 2)
    rings = [(longitude, latitude, none), (longitude + square, none, square)]
    walls = surface.amounts[surface.fixed :] * np.sin(surface.lobes[:, 2]) ** 16
    if walls.any():
        axis = surface.lobes[walls.argmax(), :2]
        rings.append((none + axis[0], none + axis[1], angle_between(normals, direction_from_angles(*np.degrees(axis)))))
    return np.concatenate([np.column_stack(ring) for ring in rings])


def with_more_lobes(fit: ConvexFit, count: int) -> ConvexFit:
    """Up to so many more, each centred on a sample that is too bright for the model. Unused ones are dropped."""
    surface = fit.surface
    data = fit.curves.data
    views = fit.views
    if surface.lommel_seeliger:
        return fit
    bisector = views.bisector.T.astype(float)
    short = np.argsort(fit.residuals, kind="stable")[:_SHORTFALLS_SEEN]
    sites = list[int]()
    short = short[fit.residuals[short] < 0]
    while len(short) and len(sites) < _SITES:
        sites.append(short[0])
        short = short[bisector[short] @ bisector[short[0]] < np.cos(_SITES_APART_RAD)]
    if not sites:
        return fit
    rings = _rings_through(bisector[sites], surface)
    rows = np.repeat(np.tile(sites, len(rings) // len(sites)), len(_WIDTHS_RAD))
    lobes = np.column_stack([np.repeat(rings, len(_WIDTHS_RAD), axis=0), np.tile(np.log(_WIDTHS_RAD), len(rings))])
    light = LobeLight(lobes, views).light * np.float32(surface.gains(views)[1] * fit.scales)
    strengths = (data.measured - fit.model)[rows] / light[np.arange(len(rows)), rows]
    light *= strengths.astype(np.float32)[:, None]

    def cost(models: Array) -> Array:
        # Glints are far outside the misfit until they have a lobe, so they must not count as outliers here.
        return np.abs(data.residuals(models) / fit.scatter).sum(axis=-1)

    model = fit.model
    kept = list[int]()
    gains = (now := cost(model)) - cost(model + light)
    for k in np.argsort(-gains, kind="stable")[: 6 * count]:
        if len(kept) < count and now - (then := cost(model + light[k])) > max(REJECTION_CHI2, gains[k] / 2):
            model = model + light[k]
            now = then
            kept.append(k)
    used = surface.amounts[surface.fixed :] > 0
    more = surface.with_lobes(
        np.append(surface.amounts[surface.fixed :][used], strengths[kept]),
        np.vstack([surface.lobes[used], lobes[kept]]),
    )
    return replace(fit, surface=more)


def sharpened(fit: ConvexFit, rounds: int, iterations: int) -> ConvexFit:
    """Each round adds lobes, and then takes so many steps."""
    for _ in range(rounds):
        fit = with_more_faces(with_more_lobes(fit, _LOBES_A_ROUND)).improved(iterations)
    return fit
