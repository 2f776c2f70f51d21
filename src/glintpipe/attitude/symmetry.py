"""Motions that give the same light curve, or nearly so, and how to name them."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import permutations, product

import numpy as np
from scipy.spatial.transform import Rotation

from glintpipe.attitude.problem import Problem
from glintpipe.data.arrays import Array, tangent_basis, unit
from glintpipe.model.body.views import random_views
from glintpipe.model.motion import State, angle_apart, compose, in_body, in_space, paths

_SAME_RAD = np.radians(2.0)  # a convention: motions that stay closer are one family
_RELATED_RAD = np.radians(35.0)  # empirical: a moving bisector may take a solution this far from its exact image
_MOST_PARENTS = 8
_CHECKED_SHARES = np.linspace(0, 1, 9)  # of the pass
_FLIPS = np.array([np.diag(signs) for signs in product((1.0, -1.0), repeat=3)])
_SAME_INERTIA = 1e-5  # of the greatest moment: the rounding of a mesh
_SAME_LIGHT = 1e-3  # of the light: a millimagnitude, which photometry of satellites does not resolve


def _attitudes(problem: Problem, states: Sequence[State]) -> Array:
    return paths(states, problem.data.time_s[0] + problem.data.span_s * _CHECKED_SHARES)[0]


def _visible(problem: Problem, attitudes: Array) -> Array:
    if not problem.roll_is_hidden:
        return attitudes
    return in_space(attitudes.reshape(-1, 4), [0, 0, 1]).reshape(*attitudes.shape[:-1], 3)


def tracks(problem: Problem, states: Sequence[State]) -> Array:
    """What can be seen of each motion, at times across the pass: quaternions, or the z axis alone."""
    return _visible(problem, _attitudes(problem, states))


def distances(first: Array, second: Array) -> Array:
    """The mean angle between each track of one stack and each of another."""
    cosines = first.swapaxes(0, 1) @ second.transpose(1, 2, 0)
    if first.shape[-1] == 3:
        return np.arccos(cosines.clip(-1, 1)).sum(axis=0) / len(cosines)
    return np.arccos(np.minimum(np.abs(cosines), 1)).sum(axis=0) * (2 / len(cosines))


def distinct_indices(
    problem: Problem,
    states: Sequence[State],
    known: Sequence[State] = (),
    within_rad: float = _SAME_RAD,
    turns: Sequence[Array] = (),
) -> Iterator[int]:
    """Where each motion that is not `known` first appears. One that differs only by one of `turns` is the same."""
    attitudes = _attitudes(problem, [*known, *states])
    turned = [compose(attitudes.reshape(-1, 4), turn).reshape(attitudes.shape) for turn in turns]
    seen_as = _visible(problem, np.array([attitudes, *turned]))
    left = np.arange(len(attitudes))
    while len(left):
        first = int(left[0])
        left = left[1:]
        if first >= len(known):
            yield first - len(known)
        left = left[distances(seen_as[:, first], seen_as[0, left]).min(axis=0) > within_rad]


def _scene_symmetries(problem: Problem, time_s: float) -> Array:
    """What leaves the pair of Sun and observer alone: nothing, the half turn about the bisector, two mirrors."""
    sample = np.abs(problem.data.time_s - time_s).argmin()
    sun = problem.data.sun[sample]
    observer = problem.data.observer[sample]
    bisector = unit(sun + observer)
    across = unit(tangent_basis(bisector)[0] if np.allclose(sun, observer) else sun - observer)
    along, apart = np.outer(bisector, bisector), np.outer(across, across)
    return np.array([np.eye(3), 2 * along - np.eye(3), 2 * (along + apart) - np.eye(3), np.eye(3) - 2 * apart])


def _images(state: State, scenes: Array, turns: Array) -> list[State]:
    """scene x attitude x turn for each proper pair. It is a torque-free motion if the turn keeps the inertia."""
    handed = np.linalg.det(turns)
    scene, turn = np.nonzero(np.outer(np.linalg.det(scenes), handed) > 0)
    if not len(turn):
        return []
    matrices = scenes[scene] @ in_body(unit(state.quaternion), np.eye(3)) @ turns[turn]
    quaternions = Rotation.from_matrix(matrices, assume_valid=True).as_quat(scalar_first=True)
    rates = handed[turn, None] * (state.rate_rad_s @ turns[turn])
    return [State(state.time_s, q, w, state.inertia) for q, w in zip(quaternions, rates, strict=True)]


def box_images(problem: Problem, state: State) -> list[State]:
    """The 15 motions that would match this one for a body with three mirror planes, in a fixed scene."""
    return _images(state, _scene_symmetries(problem, state.time_s), _FLIPS)[1:]


@cache
def cube_group() -> Array:
    return np.array([flip[:, order] for order in permutations(range(3)) for flip in _FLIPS])


@cache
def _candidate_turns(equal: tuple[int, ...]) -> Array:
    """The cube's symmetries; and about each axis of equal moments, those of prisms with 3, 5, 6, 8 or 12 sides."""
    angles = [a for a in (*range(15, 180, 15), *range(36, 180, 36)) if a != 90]
    prisms = [
        Rotation.from_rotvec(a * np.eye(3)[axis], degrees=True).as_matrix() @ _FLIPS for axis in equal for a in angles
    ]
    turns = np.concatenate([cube_group(), *prisms])
    return turns[np.sort(np.unique(turns.round(6) + 0.0, axis=0, return_index=True)[1])]


def body_symmetries(problem: Problem) -> Array:
    """The turns and mirrors that keep both the body's look and its inertia; the identity first."""
    inertia = problem.inertia
    sun, observer = random_views(48)
    equal = tuple(axis for axis in range(3) if math.isclose(inertia[axis - 1], inertia[axis - 2], rel_tol=1e-6))
    turns = cube_group() if problem.roll_is_hidden else _candidate_turns(equal)
    inertia_changes = np.abs(turns * inertia @ turns.mT - np.diag(inertia)).max(axis=(1, 2))
    turns = turns[inertia_changes <= _SAME_INERTIA * inertia.max()]
    lights = problem.body.brightness((sun @ turns).reshape(-1, 3), (observer @ turns).reshape(-1, 3))
    light = lights[: len(sun)]
    misses = np.abs(lights.reshape(len(turns), -1) - light).sum(axis=1)
    return turns[misses <= (_SAME_LIGHT + problem.body.light_error) * light.sum()]


def named_images(problem: Problem, state: State, symmetries: Array) -> list[tuple[str, State]]:
    """The motions that match this one exactly while the bisector stands still."""
    scenes = _scene_symmetries(problem, state.time_s)
    kinds = {
        "bisector twin": (scenes[1:2], symmetries[:1]),
        "body symmetry": (scenes[:1], symmetries[1:]),
        "bisector twin and body symmetry": (scenes[1:2], symmetries[1:]),
        "mirror image": (scenes[2:], symmetries[1:]),
    }
    return [
        (name, image)
        for name, (scene, turns) in kinds.items()
        for image in _images(state, scene, turns.reshape(-1, 3, 3))
    ]


def _gap(problem: Problem, image: State, other: State) -> float:
    """How far two motions differ at the epoch. Away from it, a moving bisector parts a motion from its images."""
    if problem.roll_is_hidden:
        return distances(tracks(problem, [image]), tracks(problem, [other])).item()
    rates = np.linalg.norm(image.rate_rad_s - other.rate_rad_s) / max(other.speed_rad_s, 1e-30)
    return max(float(angle_apart(image.quaternion, other.quaternion)), float(rates))


def relations(problem: Problem, ranked: list[State], symmetries: Array) -> dict[int, tuple[str, int]]:
    """For each solution that is the nearest to an image of a better one: the image's name, and that one's index."""
    found: dict[int, tuple[str, int]] = {}
    for index, state in enumerate(ranked[:_MOST_PARENTS]):
        for name, image in named_images(problem, state, symmetries):
            gaps = [_gap(problem, image, other) for other in ranked]
            if (nearest := int(np.argmin(gaps))) > index and gaps[nearest] < _RELATED_RAD:
                found.setdefault(nearest, (name, index))
    return found
