"""The multi-start search: many random starts, fitted to a short window that grows while the worst are dropped."""

import math
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cache
from itertools import chain, islice

import numpy as np

from glintpipe.attitude import seeding
from glintpipe.attitude.attitudes import Hints
from glintpipe.attitude.polish import extend
from glintpipe.attitude.problem import BinnedCurve, Guess, Problem
from glintpipe.attitude.symmetry import box_images, distances, distinct_indices, tracks
from glintpipe.data.arrays import Array, even_indices, unit
from glintpipe.data.photometry import MAG_PER_LOG
from glintpipe.kernels.block import LANES
from glintpipe.model.motion import State, compose, euler_coefficients, from_rotation_vector, in_body

# All these are empirical. They set how quickly the search finds a motion, and play no part in judging it.
_SEARCHES_A_ROUND = 8
_STARTS = 1024
_BIN_RAD = 0.2  # of rotation at the band's top rate, as are the next two
_FIRST_REACH_RAD = 2.5
_LAST_REACH_RAD = 80.0  # beyond this float32 cannot resolve the rate
_FEWEST_SAMPLES = 10
_MOST_SAMPLES = 160
_GROWTH = 1.6  # of the window, at each step
_SURVIVING = 0.3  # the share of the particles that goes on to the next step
_KEPT = 24  # distinct solutions, from one round to the next
_PROGRESS_RATIO = 0.97  # of scores: a smaller gain is the same solution found again
_ROUGH_ROUNDS, _ROUGH_PATIENCE = 8, 3  # the most in all, and the most without a gain
_ROUGH_KEPT = 120  # the search scores with the wrong body, so the truth may lie far down its list
_SAME_FIND_RAD = np.radians(5.0)
_QUATERNION_CELLS = 40  # to the unit: particles within about 3 deg share a cell
_RATE_CELLS = 30  # up to the fastest particle's rate
_CELL_PLACES = (2.0 * _QUATERNION_CELLS + 1) ** np.arange(7)
_COARSE_STEP_RAD = 0.7  # of the integrator
_SHORT_WINDOW_RAD = 15  # over which its error has no room to grow
_FINE_STEP_RAD = 0.4  # of the integrator, on longer windows


@dataclass(frozen=True)
class Search:
    """Particles at one epoch, none much faster than `top_rad_s`."""

    epoch_s: float
    top_rad_s: float
    particles: Array
    curve: BinnedCurve
    is_random: bool = True  # or started near an earlier solution


def _survivors(particles: Array, costs: Array, count: int) -> Array:
    """The best particles, without those that have run into one another."""
    ranked = particles.take(costs.argsort(kind="stable")[: 2 * count], axis=0)
    cells = ranked[:, :7].T.astype(float, "C")
    cells[:4] *= np.copysign(_QUATERNION_CELLS, cells[0])  # q and -q are one attitude
    cells[4:] *= _RATE_CELLS / (np.abs(cells[4:]).max() + 1e-30)
    # One number for each cell, as finding distinct rows takes several times as long.
    best_of_each = np.unique(_CELL_PLACES @ np.rint(cells), return_index=True)[1]
    return ranked.take(np.sort(best_of_each)[:count], axis=0)


def grow(problem: Problem, search: Search) -> list[Guess]:
    """Fit the particles to an ever longer window about their epoch, and drop the worst at each step."""
    curve = search.curve
    particles = search.particles
    top = search.top_rad_s
    away = np.abs(curve.time_s - search.epoch_s)
    fewest = min(_FEWEST_SAMPLES + len(problem.free) - 6, len(away))
    reach_s = max(_FIRST_REACH_RAD * (1 if search.is_random else 2) / top, np.partition(away, fewest - 1)[fewest - 1])
    # A convex body costs the same for one particle as for a block; a shadowed one pays for every sample.
    fewest_particles, most_samples = (LANES, _MOST_SAMPLES) if problem.body.convex else (LANES // 8, _MOST_SAMPLES // 2)
    while True:
        last = reach_s >= min(away.max(), _LAST_REACH_RAD / top)
        rows = np.flatnonzero(away <= reach_s)
        rows = rows[even_indices(len(rows), most_samples)]
        step_rad = _COARSE_STEP_RAD if top * reach_s < _SHORT_WINDOW_RAD else _FINE_STEP_RAD
        window = curve.window(search.epoch_s, rows, step_rad / top)
        reach_s = float(away[rows].max()) if last else reach_s
        many = len(particles) > 2 * fewest_particles
        costs = problem.descend(particles, window, reach_s, 1.5 * top, 6 if many else 5, blurred=many or not last)
        particles = _survivors(particles, costs, max(int(_SURVIVING * len(particles)), fewest_particles))
        if last and not many:
            break
        reach_s *= 1 if last else _GROWTH
    whole = reach_s >= away.max()
    guesses = [problem.guess(particle, search.epoch_s) for particle in particles[: 4 if whole else 1]]
    return problem.scored([guess if whole else extend(problem, guess, reach_s) for guess in guesses])


def distinct(problem: Problem, guesses: list[Guess], most: int) -> list[Guess]:
    """The best of each group of equal motions, best first."""
    ranked = sorted(guesses, key=lambda guess: guess.score)
    return [ranked[k] for k in islice(distinct_indices(problem, [guess.state for guess in ranked]), most)]


class MultiStart:
    """Rounds of searches. Each is a fixed list of them, so the answer does not depend on the number of threads."""

    def __init__(self, problem: Problem, hints: Hints, seed: int, pool: Executor, kept: int = _KEPT) -> None:
        self._problem = problem
        self._pool = pool
        self._kept = kept
        self._rng = np.random.default_rng(seed)
        self._hinted = seeding.hinted_rates(problem, hints, self._rng)
        self._tops, self._shares = seeding.rate_prior(problem, hints, self._hinted, self._rng)
        self._glints = hints.glint_times_s if problem.settings.glint_seeding else ()
        self._curve: Callable[[float], BinnedCurve] = cache(lambda top: problem.binned(_BIN_RAD / top))
        self._found: list[Guess] = []  # the best of each search from random starts
        self._record = np.inf  # the best score at the last real gain
        self.best: list[Guess] = []  # the best distinct solutions so far
        self.rounds = 0
        self.rounds_without_gain = 0

    def _epoch(self) -> float:
        times = self._problem.data.time_s
        return float(times[int(len(times) * self._rng.uniform(0.15, 0.85))])

    def _gain(self, quaternions: Array) -> float:
        """The factor that brings the model's usual brightness to the data's."""
        data = self._problem.data
        middle = len(data) // 2
        views = in_body(quaternions[:256], data.sun[middle]), in_body(quaternions[:256], data.observer[middle])
        model = self._problem.body.brightness(*views)
        return float(np.median(np.abs(data.measured)) / np.median(model[model > 0])) if model.any() else 1.0

    def random_search(self, top: float, at_glint: bool) -> Search:
        problem = self._problem
        rng = self._rng
        epoch_s = float(rng.choice(self._glints)) if at_glint else self._epoch()
        uniform = unit(rng.normal(size=(_STARTS, 4)))
        quaternions = seeding.glinting_attitudes(problem, epoch_s, _STARTS, rng) if at_glint else uniform
        rates = unit(rng.normal(size=(_STARTS, 3))) * top * seeding.BAND ** -rng.uniform(size=(_STARTS, 1))
        speeds = np.linalg.norm(self._hinted, axis=1)
        hinted = self._hinted[(speeds < top) & (speeds > top / seeding.BAND)][: _STARTS // 2]
        rates[: len(hinted)] = hinted
        coefficients = np.tile(euler_coefficients(problem.inertia), (_STARTS, 1))
        if problem.settings.fit_inertia:
            coefficients[_STARTS // 8 :] = rng.uniform(-0.95, 0.95, (_STARTS - _STARTS // 8, 2))
        elif problem.fits_inertia:
            moments = problem.inertia[:, None] * np.exp(rng.normal(0, problem.sigma.inertia, (3, _STARTS)))
            coefficients = np.clip(euler_coefficients(moments).T, -0.99, 0.99)
        gain = np.ones(_STARTS)
        if problem.fits_offset:
            gain = self._gain(uniform) * np.exp(rng.normal(0, 0.3, _STARTS) / MAG_PER_LOG)
        particles = np.column_stack([quaternions, rates, coefficients, gain]).astype(np.float32)
        return Search(epoch_s, top, particles, self._curve(top))

    def _top_for(self, state: State) -> float:
        return float(self._tops[np.abs(np.log(self._tops / max(1.25 * state.speed_rad_s, 1e-30))).argmin()])

    def _search_near(self, parent: Guess, epoch_s: float) -> Search:
        """A search from around a good solution's mirror images and twins, as the truth is often among them."""
        state = parent.state.at(epoch_s)
        images = [Guess(image, parent.gain) for image in (state, *box_images(self._problem, state))]
        particles = np.tile(self._problem.particles(images, epoch_s), (12, 1))
        scattered = particles[len(images) :]
        size = self._rng.uniform(0.05, 0.6, (len(scattered), 1))
        scattered[:, :4] = compose(
            scattered[:, :4], from_rotation_vector(size * self._rng.normal(size=(len(scattered), 3)))
        )
        scattered[:, 4:7] += 0.4 * size * state.speed_rad_s * self._rng.normal(size=(len(scattered), 3))
        top = self._top_for(state)
        return Search(epoch_s, top, particles, self._curve(top), is_random=False)

    def _run(self, searches: Iterable[Search]) -> None:
        found = list(self._pool.map(lambda search: (search.is_random, grow(self._problem, search)), searches))
        self._found += [min(guesses, key=lambda guess: guess.score) for is_random, guesses in found if is_random]
        self.best = distinct(self._problem, [*self.best, *chain(*(guesses for _, guesses in found))], self._kept)

    def times_found(self) -> int:
        """How many searches came upon the best motion, each from random starts of its own."""
        all_tracks = tracks(self._problem, [guess.state for guess in (self.best[0], *self._found)])
        return int(np.sum(distances(all_tracks[:1], all_tracks[1:]) < _SAME_FIND_RAD))

    def run_round(self) -> None:
        """Search from random starts in several bands of rates, and then near the best solutions so far."""
        rng = self._rng
        draws = (np.arange(_SEARCHES_A_ROUND) + rng.uniform()) / _SEARCHES_A_ROUND
        tops = self._tops[np.minimum(np.searchsorted(np.cumsum(self._shares), draws), len(self._tops) - 1)]
        if self.best:
            # The best rate so far is a better guide than any estimate.
            best_top = self._top_for(self.best[0].state.at(self._epoch()))
            tops[rng.choice(len(tops), 2, replace=False)] = best_top
        at_glint = rng.permutation(len(tops)) < (len(tops) // 2 if self._glints else 0)
        # Made lazily, each search runs while the next is being drawn.
        searches = map(self.random_search, tops.tolist(), at_glint.tolist())
        if not self.best:
            self._run(searches)  # the first round has no solutions to search near until these have run
        parents = (0, min(1, len(self.best) - 1), *rng.integers(min(len(self.best), _KEPT), size=2))
        # The short searches come last, for threads that would else wait for the longest.
        self._run(chain(searches, (self._search_near(self.best[k], self._epoch()) for k in parents)))
        self.rounds += 1
        self.rounds_without_gain += 1
        if self.best[0].score < _PROGRESS_RATIO * self._record:
            self._record = self.best[0].score
            self.rounds_without_gain = 0


def rough_search(problem: Problem, hints: Hints, seed: int, pool: Executor, rounds: int = _ROUGH_ROUNDS) -> list[Guess]:
    """With a rough body no misfit says that the truth is found, so stop when a few rounds have gained nothing."""
    effort = problem.settings.effort
    search = MultiStart(problem, hints, seed, pool, math.ceil(_ROUGH_KEPT * min(effort, 1)))
    while search.rounds < max(round(rounds * effort), 1) and search.rounds_without_gain < _ROUGH_PATIENCE * effort:
        search.run_round()
    return search.best
