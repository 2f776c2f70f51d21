"""Directions on a map of the sky."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from glintpipe.data.arrays import Array, angles_from_direction
from glintpipe.stages.spin_axis.science.candidate import Candidate

AROUND = np.linspace(0, 2 * np.pi, 181)[:, None]


def whole_sky(axes: Axes) -> None:
    axes.set(xlim=(360, 0), ylim=(-90, 90), xticks=range(0, 361, 60), yticks=range(-90, 91, 30), aspect="equal")
    axes.set(xlabel="Right ascension (deg)", ylabel="Declination (deg)")


def trace(axes: Axes, directions: Array, **style: Any) -> None:
    ra, dec = angles_from_direction(directions)
    breaks = np.flatnonzero(np.abs(np.diff(ra)) > 180) + 1
    axes.plot(np.insert(ra, breaks, np.nan), np.insert(dec, breaks, np.nan), **style)


def error_ellipse(candidate: Candidate, sigmas: float) -> Array:
    values, vectors = np.linalg.eigh(candidate.covariance)
    major, minor = (sigmas * vectors * np.sqrt(np.maximum(values, 0))).T[[2, 1]]
    return candidate.pole + np.cos(AROUND) * major + np.sin(AROUND) * minor
