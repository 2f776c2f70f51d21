"""Turns that leave a rough body's shape as it was, and only change which side has which paint.

No light curve tells such attitudes apart, since a fit can repaint the sides. Only the stated paint can, and weakly.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import linear_sum_assignment
from scipy.spatial.transform import Rotation

from glintpipe.attitude.problem import Guess, Problem
from glintpipe.attitude.symmetry import cube_group
from glintpipe.data.arrays import Array
from glintpipe.inference.fitting.coefficients import Coefficients
from glintpipe.model.body.material import Material
from glintpipe.model.body.model import Body
from glintpipe.model.body.views import random_views
from glintpipe.model.motion import State, compose, euler_coefficients, inertia_ratios

STATED_WEIGHT = 0.25  # a stated sigma is a guess, so to tell attitudes apart it counts as twice as wide
_MOST_SIGMAS = 3.5  # empirical: by which two lengths or moments may differ, and yet be mistaken for each other
_PLAIN = Material("lambert", {"albedo": 1.0})
_SAME_SHAPE = 0.02  # empirical: the share of the light by which two shapes may differ and count as one
_LEAST_SIGMA = 1e-6  # stands for a sigma of zero
_DIFFERENCE_STEP = 1e-6


@dataclass(frozen=True)
class Relabelling:
    turn: Array  # takes vectors in the new body axes to the old
    parts: Array  # for each part, the one whose place it takes
    stretch: Array  # gives each axis the length of the one whose place it takes

    def _moved(self, by_axis: Array) -> Array:
        return np.abs(self.turn.T) @ by_axis

    @cached_property
    def quaternion(self) -> Array:
        return Rotation.from_matrix(self.turn).as_quat(scalar_first=True)

    def state(self, old: State) -> State:
        quaternion = compose(old.quaternion, self.quaternion)
        return State(old.time_s, quaternion, self.turn.T @ old.rate_rad_s, self._moved(old.inertia))

    def body(self, old: Body) -> Body:
        body = old.stretched(self.stretch * self._moved(old.stretch) / old.stretch)
        body = body.with_materials([old.materials[k] for k in self.parts])
        clutter = old.clutter and replace(old.clutter, turn=self.turn.T @ old.clutter.turn)
        return replace(body, inertia=self._moved(old.moments()), clutter=clutter)

    def covariance(self, old: Array, moments: Array) -> Array:
        """Relabel the covariance of a turn, the rate and Euler's coefficients, which were those of `moments`."""
        if not old[2, 2]:
            signs = np.append(np.tile(np.diag(self.turn), 2), [1, 1])  # the roll is hidden, and the moments stay
            return old * np.outer(signs, signs)
        stepped = euler_coefficients(moments) + _DIFFERENCE_STEP * np.eye(3, 2, -1)
        after = np.array([euler_coefficients(self._moved(inertia_ratios(k))) for k in stepped])
        jacobian = block_diag(self.turn.T, self.turn.T, (after[1:] - after[0]).T / _DIFFERENCE_STEP)
        return jacobian @ old @ jacobian.T

    def guess(self, old: Guess) -> Guess:
        return replace(old, state=self.state(old.state), body=old.body and self.body(old.body))


def _matching_parts(body: Body, turn: Array, stretch: Array) -> Array | None:
    """For each part, the one whose place it takes; or None if the turn changes the shape."""
    sun, observer = random_views(48)
    plain = dict.fromkeys(range(len(body.parts)), _PLAIN)
    before = body.by_part(plain, sun @ turn.T, observer @ turn.T)
    after = body.stretched(stretch).by_part(plain, sun, observer)
    codes = np.array([material.code for material in body.materials])
    misses = np.abs(after[:, None] - before).sum(axis=2) / before.sum() + (codes[:, None] != codes)
    pairs = linear_sum_assignment(misses)
    return pairs[1] if misses[pairs].sum() < _SAME_SHAPE + body.light_error else None


def stated_chi2(problem: Problem, body: Body) -> float:
    """The chi-square of a fitted body's moments, sizes and materials against the given ones and `body.sigma`."""
    given = problem.body
    sigma = problem.sigma
    coefficients = Coefficients.all_of(given)
    own, centre = (coefficients.encode(coefficients.values(each.materials)) for each in (body, given))
    moments = np.log(body.moments() / given.moments())
    misses = (
        ((own - centre) / [unknown.per_sigma for unknown in coefficients.unknowns(given.materials)], sigma.brdf),
        (np.log(body.stretch / given.stretch), sigma.size),
        (moments - moments.mean(), _inertia_sigma(problem)),
    )
    return sum(float(miss @ miss) / max(width, _LEAST_SIGMA) ** 2 for miss, width in misses)


def _inertia_sigma(problem: Problem) -> float:
    return np.inf if problem.settings.fit_inertia else problem.sigma.inertia


def _are_near(ratios: Array, sigma: float) -> bool:
    return bool(np.ptp(np.log(ratios)) / 2 <= _MOST_SIGMAS * sigma + _LEAST_SIGMA)


def _proper_turns(problem: Problem) -> list[Array]:
    turns = [np.eye(3), np.diag([1.0, -1, -1])] if problem.roll_is_hidden else cube_group()
    return [turn for turn in turns if np.linalg.det(turn) > 0]


def relabellings(problem: Problem) -> list[Relabelling]:
    """The turns that the body's stated errors could hide. The first is no change."""
    body = problem.body
    lengths = np.maximum(body.lengths_m, _LEAST_SIGMA * body.lengths_m.max())
    found = []
    for turn in _proper_turns(problem):
        stretch, moments = (np.abs(turn.T) @ values / values for values in (lengths, body.moments()))
        near = _are_near(stretch, problem.sigma.size) and _are_near(moments, _inertia_sigma(problem))
        if near and (parts := _matching_parts(body, turn, stretch)) is not None:
            found.append(Relabelling(turn, parts, stretch))
    return found


def with_axes_swapped(problem: Problem, state: State) -> list[State]:
    """The same motion with the axes swapped, where the moments allow. With clutter it can pass for the true one."""
    images = (Relabelling(turn, np.zeros(0), np.ones(3)).state(state) for turn in _proper_turns(problem)[1:])
    return [each for each in images if _are_near(each.inertia / problem.inertia, 2 * _inertia_sigma(problem))]


def likeliest(problem: Problem, copies: list[Relabelling], guess: Guess) -> Guess:
    """The copy of a fitted solution whose body lies nearest to the given one."""
    assert guess.body is not None
    costs = [stated_chi2(problem, copy.body(guess.body)) for copy in copies]
    return copies[int(np.argmin(costs))].guess(guess)
