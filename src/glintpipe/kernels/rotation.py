"""Quaternions (scalar first, Hamilton) and vectors as tuples, in their arguments' precision."""

import math
from typing import Any

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.kernels.jit import brief_kernel, inline


@inline
def multiply(a: Any, b: Any) -> Any:
    return (
        a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3],
        a[0] * b[1] + a[1] * b[0] + a[2] * b[3] - a[3] * b[2],
        a[0] * b[2] - a[1] * b[3] + a[2] * b[0] + a[3] * b[1],
        a[0] * b[3] + a[1] * b[2] - a[2] * b[1] + a[3] * b[0],
    )


@inline
def conjugate(q: Any) -> Any:
    return q[0], -q[1], -q[2], -q[3]


@inline
def normalised(q: Any) -> Any:
    scale = type(q[0])(1) / math.sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3])
    return q[0] * scale, q[1] * scale, q[2] * scale, q[3] * scale


@inline
def cross(a: Any, b: Any) -> Any:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def inner(a: Any, b: Any) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def scaled(v: Any, factor: Any) -> Any:
    return v[0] * factor, v[1] * factor, v[2] * factor


@inline
def added(a: Any, b: Any, factor: Any) -> Any:
    """a + factor b."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@inline
def into_body(q: Any, v: Any) -> Any:
    """An inertial vector in the axes of a body at the unit quaternion q."""
    axis = q[1], q[2], q[3]
    twice = scaled(cross(v, axis), type(q[0])(2))
    return added(added(v, twice, q[0]), cross(twice, axis), type(q[0])(1))


@inline
def body_axes(q: Any) -> Any:
    """As inertial vectors, for a quaternion of any length."""
    w, x, y, z = q
    one, scale = type(w)(1), type(w)(2) / (w * w + x * x + y * y + z * z)
    sx, sy, sz = scale * x, scale * y, scale * z
    return (
        (one - y * sy - z * sz, x * sy + w * sz, x * sz - w * sy),
        (x * sy - w * sz, one - x * sx - z * sz, y * sz + w * sx),
        (x * sz + w * sy, y * sz - w * sx, one - x * sx - y * sy),
    )


@inline
def turn(rotation_vector: Any) -> Any:
    """The quaternion of a turn about a vector, by its length."""
    angle = math.sqrt(inner(rotation_vector, rotation_vector))
    x, y, z = scaled(rotation_vector, math.sin(angle / 2) / angle if angle > 0 else 0.5)
    return math.cos(angle / 2), x, y, z


@inline
def vector_at(rows: Array, i: int) -> Any:
    return rows[i, 0], rows[i, 1], rows[i, 2]


@inline
def quaternion_at(rows: Array, i: int) -> Any:
    return rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]


@inline
def store(rows: Array, i: int, values: Any) -> None:
    for k in range(len(values)):
        rows[i, k] = values[k]


@brief_kernel
def to_body(quaternions: Array, vectors: Array) -> Array:
    """`into_body` row by row."""
    result = np.empty((len(vectors), 3))
    for i in range(len(vectors)):
        store(result, i, into_body(quaternion_at(quaternions, i), vector_at(vectors, i)))
    return result


@brief_kernel
def compose_rows(first: Array, second: Array) -> Array:
    """`multiply` row by row."""
    result = np.empty((len(first), 4))
    for i in range(len(first)):
        store(result, i, multiply(quaternion_at(first, i), quaternion_at(second, i)))
    return result
