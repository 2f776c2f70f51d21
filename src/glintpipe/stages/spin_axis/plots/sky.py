"""Directions on a map of the sky."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from glintpipe.data.arrays import Array, angles_from_direction, direction_from_angles
from glintpipe.inference.sky import Region
from glintpipe.plots.style import DATA

AROUND = np.linspace(0, 2 * np.pi, 181)[:, None]
_CELL_DEG = 3


def whole_sky(axes: Axes) -> None:
    axes.set(xlim=(360, 0), ylim=(-90, 90), xticks=range(0, 361, 60), yticks=range(-90, 91, 30), aspect="equal")
    axes.set(xlabel="Right ascension (deg)", ylabel="Declination (deg)")


def trace(axes: Axes, directions: Array, **style: Any) -> None:
    ra, dec = angles_from_direction(directions)
    breaks = np.flatnonzero(np.abs(np.diff(ra)) > 180) + 1
    axes.plot(np.insert(ra, breaks, np.nan), np.insert(dec, breaks, np.nan), **style)


def error_ellipse(pole: Array, covariance: Array, sigmas: float) -> Array:
    values, vectors = np.linalg.eigh(covariance)
    major, minor = (sigmas * vectors * np.sqrt(np.maximum(values, 0))).T[[2, 1]]
    offsets = np.cos(AROUND) * major + np.sin(AROUND) * minor
    angles = np.linalg.norm(offsets, axis=1, keepdims=True)
    return np.cos(angles) * pole + np.sinc(angles / np.pi) * offsets


def draw_region(axes: Axes, region: Region) -> None:
    """Shades the probability, and draws a line round 95 % of it. A spot is drawn no smaller than the map's cells."""
    ra, dec = np.meshgrid(np.arange(0, 361, _CELL_DEG), np.arange(-90, 91, _CELL_DEG))
    density = region.density(direction_from_angles(ra, dec).reshape(-1, 3), np.radians(_CELL_DEG / 2)).reshape(ra.shape)
    shares = [0.05, 0.32, 0.68]
    levels = np.quantile(density, shares, weights=density * np.cos(np.radians(dec)), method="inverted_cdf")
    levels = np.append(levels, density.max()) * (1 + 1e-9 * np.arange(4))
    axes.contourf(ra, dec, density, levels, colors=[(DATA, alpha) for alpha in (0.15, 0.35, 0.6)])
    axes.contour(ra, dec, density, levels[:1], colors=[DATA], linewidths=0.6)
