"""Array types, and the vector arithmetic that every layer needs."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
T = TypeVar("T")
SIGMA_PER_MAD = 1.4826  # for a Gaussian
FWHM_PER_SIGMA = 2.354_820_045  # likewise


def unit(vectors: ArrayLike) -> Array:
    """Scale vectors along the last axis to length one."""
    values = np.asarray(vectors, float)
    return values / np.linalg.norm(values, axis=-1, keepdims=True)


def dot(a: ArrayLike, b: ArrayLike) -> Array:
    return np.sum(np.multiply(a, b), axis=-1)


def angle_between(a: ArrayLike, b: ArrayLike) -> Array:
    """The angle in radians, accurate near 0 and pi too."""
    return np.arctan2(np.linalg.norm(np.cross(np.asarray(a), np.asarray(b)), axis=-1), dot(a, b))


def arc_along(*paths: Array) -> Array:
    """How far, in radians, these runs of directions have together moved by each row."""
    return np.append(0, np.cumsum(sum(angle_between(each[1:], each[:-1]) for each in paths)))


def wrapped(angle_rad: Array | float) -> Array:
    """The same angle, between -pi and pi."""
    return (np.asarray(angle_rad) + np.pi) % (2 * np.pi) - np.pi


def direction_from_angles(longitude_deg: ArrayLike, latitude_deg: ArrayLike) -> Array:
    """Unit vectors from right ascension and declination, or any such pair."""
    lon, lat = np.radians(longitude_deg), np.radians(latitude_deg)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def angles_from_direction(vectors: ArrayLike) -> tuple[Array, Array]:
    """Longitude in [0, 360) and latitude, in degrees."""
    x, y, z = np.moveaxis(np.asarray(vectors, float), -1, 0)
    return np.degrees(np.arctan2(y, x)) % 360, np.degrees(np.arctan2(z, np.hypot(x, y)))


def tangent_basis(direction: ArrayLike) -> tuple[Array, Array]:
    """Two unit vectors that make a right-handed frame with `direction` as its third axis."""
    axis = unit(direction)
    first = unit(np.cross(np.eye(3)[np.abs(axis).argmin(axis=-1)], axis))
    return first, np.cross(axis, first)


def even_directions(count: int) -> Array:
    """Unit vectors spread evenly over the sphere, along a Fibonacci spiral."""
    height = 1 - (2 * np.arange(count) + 1) / count
    turn = np.pi * (3 - np.sqrt(5)) * np.arange(count)
    return np.column_stack([np.sqrt(1 - height**2) * np.cos(turn), np.sqrt(1 - height**2) * np.sin(turn), height])


def robust_sigma(values: ArrayLike) -> float:
    """The standard deviation implied by the median absolute deviation."""
    sample = np.asarray(values, float)
    return float(SIGMA_PER_MAD * np.median(np.abs(sample - np.median(sample))))


def rows_by(labels: Array) -> dict[Any, Array]:
    """The rows that have each label, in the labels' order. Comparing once for each label would cost their square."""
    order = np.argsort(labels, kind="stable")
    ordered = labels[order]
    starts = np.flatnonzero(ordered[1:] != ordered[:-1]) + 1
    return {labels[rows[0]].item(): rows for rows in np.split(order, starts) if len(rows)}


def bin_means(values: Array, starts: Array) -> Array:
    """The mean of each run of values, from one of `starts` up to the next."""
    return np.add.reduceat(values, starts) / np.diff(starts, append=len(values))


def bin_medians(values: Array, starts: Array) -> Array:
    """The median of each such run. The values must be sorted within each run."""
    counts = np.diff(starts, append=len(values))
    return (values[starts + (counts - 1) // 2] + values[starts + counts // 2]) / 2


def even_indices(count: int, most: int) -> Array:
    """Return at most `most` of the indices below `count`, evenly spread, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).astype(int)


def envelope(values: Array, most: int = 20_000) -> Array:
    """Indices of at most `most` samples that keep each stretch's extremes, so no glint is lost."""
    if len(values) <= most:
        return np.arange(len(values))
    width = -(-2 * len(values) // most)
    padded = np.pad(values.astype(float), (0, -len(values) % width), constant_values=np.nan).reshape(-1, width)
    starts = np.arange(len(padded)) * width
    lowest = np.where(np.isnan(padded), np.inf, padded).argmin(axis=1)
    highest = np.where(np.isnan(padded), -np.inf, padded).argmax(axis=1)
    return np.unique(np.concatenate([starts + lowest, starts + highest]))


def evenly_chosen(items: Sequence[T], most: int) -> list[T]:
    """At most so many, from the first to the last."""
    return [items[k] for k in even_indices(len(items), most)]
