"""Motions that give the same light curve, or nearly so, and how to name them."""

from dataclasses import replace
from functools import cache
from itertools import permutations, product

import numpy as np
from scipy.spatial.transform import Rotation

from glintpipe.data.arrays import Array, angle_between, tangent_basis, unit
from glintpipe.model.body.views import random_views
from glintpipe.model.motion import State, angle_apart, in_space
from glintpipe.stages.inversion.science.problem import Problem

SAME_RAD = np.radians(2.0)
_RELATED_RAD = np.radians(35.0)
_MOST_PARENTS = 8
_CHECKED_TIMES = 9
_FLIPS = np.array([np.diag(signs) for signs in product((1.0, -1.0), repeat=3)])


def track(problem: Problem, state: State) -> Array:
    """What can be seen of a motion, at times across the pass: quaternions, or the z axis alone."""
    q = state.path(np.linspace(problem.data.time_s[0], problem.data.time_s[-1], _CHECKED_TIMES))[0]
    return in_space(q, [0, 0, 1]) if problem.roll_is_hidden else q


def distance(first: Array, second: Array) -> Array:
    """The mean angle between tracks; either may be a stack of them."""
    return (angle_between if first.shape[-1] == 3 else angle_apart)(first, second).mean(axis=-1)


class Seen:
    """The motions met so far."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._tracks = problem, list[Array]()

    def is_new(self, state: State) -> bool:
        """Whether this differs from them all. If so, it has now been met."""
        path = track(self._problem, state)
        if new := not self._tracks or bool(distance(np.array(self._tracks), path).min() > SAME_RAD):
            self._tracks.append(path)
        return new


def _scene_symmetries(problem: Problem, time_s: float) -> Array:
    """What leaves the pair of Sun and observer alone: nothing, the half turn about the bisector, two mirrors."""
    sample = np.abs(problem.data.time_s - time_s).argmin()
    sun, observer = problem.data.sun[sample], problem.data.observer[sample]
    bisector = unit(sun + observer)
    across = unit(sun - observer + 1e-9 * tangent_basis(bisector)[0])
    frame = np.array([bisector, across, np.cross(bisector, across)])
    return np.array([frame.T @ np.diag(s) @ frame for s in ((1, 1, 1), (1, -1, -1), (1, 1, -1), (1, -1, 1))])


def _images(state: State, scenes: Array, turns: Array) -> list[State]:
    """scene x attitude x turn for each proper pair. It is a torque-free motion if the turn keeps the inertia."""
    attitude = Rotation.from_quat(state.quaternion, scalar_first=True).as_matrix()
    handed = np.linalg.det(turns)
    pairs = [(scene, k) for scene in scenes for k in np.flatnonzero(handed * np.linalg.det(scene) > 0)]
    if not pairs:
        return []
    quaternions = Rotation.from_matrix([scene @ attitude @ turns[k] for scene, k in pairs]).as_quat(scalar_first=True)
    rates = [handed[k] * turns[k].T @ state.rate_rad_s for _, k in pairs]
    return [replace(state, quaternion=q, rate_rad_s=w) for q, w in zip(quaternions, rates, strict=True)]


def look_alikes(problem: Problem, state: State) -> list[State]:
    """The 15 motions that would match this one for a body with three mirror planes, in a fixed scene."""
    return _images(state, _scene_symmetries(problem, state.time_s), _FLIPS)[1:]


@cache
def cube_group() -> Array:
    return np.array([flip[:, order] for order in permutations(range(3)) for flip in _FLIPS])


def _candidate_turns(inertia: Array) -> Array:
    """The cube's symmetries; and about an axis of equal moments, those of prisms with 3, 5, 6, 8 or 12 sides."""
    equal = [axis for axis in range(3) if np.isclose(inertia[axis - 1], inertia[axis - 2], rtol=1e-6)]
    angles = [a for a in (*range(15, 180, 15), *range(36, 180, 36)) if a != 90]
    prisms = [
        Rotation.from_rotvec(a * np.eye(3)[axis], degrees=True).as_matrix() @ _FLIPS for axis in equal for a in angles
    ]
    turns = np.concatenate([cube_group(), *prisms])
    return turns[np.sort(np.unique(turns.round(6) + 0.0, axis=0, return_index=True)[1])]


def body_symmetries(problem: Problem) -> Array:
    """The turns and mirrors that keep both the body's look and its inertia; the identity first."""
    sun, observer = random_views(48)
    light = problem.body.brightness(sun, observer)
    tolerance = (1e-3 + 4 * problem.body.model_error) * light.sum()
    return np.array([
        turn
        for turn in (cube_group() if problem.roll_is_hidden else _candidate_turns(problem.inertia))
        if np.allclose(turn * problem.inertia @ turn.T, np.diag(problem.inertia), atol=1e-6 * problem.inertia.max())
        and np.abs(problem.body.brightness(sun @ turn, observer @ turn) - light).sum() <= tolerance
    ])  # fmt: skip


def named_relatives(problem: Problem, state: State, symmetries: Array) -> list[tuple[str, State]]:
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
    """Compared at the epoch, as a moving bisector parts relatives away from it."""
    if problem.roll_is_hidden:
        return float(distance(track(problem, image), track(problem, other)))
    rates = np.linalg.norm(image.rate_rad_s - other.rate_rad_s) / max(other.speed_rad_s, 1e-30)
    return max(float(angle_apart(image.quaternion, other.quaternion)), float(rates))


def relations(problem: Problem, ranked: list[State], symmetries: Array) -> dict[int, tuple[str, int]]:
    """For each solution that is the nearest to an image of a better one: the image's name, and that one's index."""
    found: dict[int, tuple[str, int]] = {}
    for index, state in enumerate(ranked[:_MOST_PARENTS]):
        for name, image in named_relatives(problem, state, symmetries):
            gaps = [_gap(problem, image, other) for other in ranked]
            if (nearest := int(np.argmin(gaps))) > index and gaps[nearest] < _RELATED_RAD:
                found.setdefault(nearest, (name, index))
    return found
