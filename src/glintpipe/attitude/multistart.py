"""`method: auto`: many random starts, fitted to a short window that grows while the worst are dropped."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cache
from itertools import chain, islice

import numpy as np

from glintpipe.attitude import aim
from glintpipe.attitude.polish import extend
from glintpipe.attitude.problem import Guess, Hints, Problem, Series
from glintpipe.attitude.relatives import distances, firsts, look_alikes, tracks
from glintpipe.data.arrays import Array, unit
from glintpipe.data.photometry import MAG_PER_LOG
from glintpipe.kernels.block import LANES
from glintpipe.model.motion import State, compose, euler_coefficients, from_rotation_vector, in_body

SEARCHES_A_ROUND = 8
STARTS = 1024
_BIN_RAD = 0.2  # of rotation at the band's top rate, as are the next two
_FIRST_REACH_RAD = 2.5
_LAST_REACH_RAD = 80.0  # beyond this float32 cannot resolve the rate
_FEWEST_SAMPLES = 10
_MOST_SAMPLES = 160
_GROWTH = 1.6
_SURVIVING = 0.3
_ELITE = 24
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
    series: Series
    is_fresh: bool = True  # or started near an earlier solution


def _survivors(particles: Array, costs: Array, count: int) -> Array:
    """The best, without those that have run into one another."""
    ranked = particles.take(costs.argsort(kind="stable")[: 2 * count], axis=0)
    cells = ranked[:, :7].T.astype(float, "C")
    cells[:4] *= np.copysign(_QUATERNION_CELLS, cells[0])  # q and -q are one attitude
    cells[4:] *= _RATE_CELLS / (np.abs(cells[4:]).max() + 1e-30)
    # One number for each cell, as finding distinct rows takes several times as long.
    best_of_each = np.unique(_CELL_PLACES @ np.rint(cells), return_index=True)[1]
    return ranked.take(np.sort(best_of_each)[:count], axis=0)


def grow(problem: Problem, search: Search) -> list[Guess]:
    series, particles, top = search.series, search.particles, search.top_rad_s
    away = np.abs(series.time_s - search.epoch_s)
    fewest = min(_FEWEST_SAMPLES + len(problem.free) - 6, len(away))
    reach_s = max(_FIRST_REACH_RAD * (1 if search.is_fresh else 2) / top, np.partition(away, fewest - 1)[fewest - 1])
    # A convex body costs the same for one particle as for a block; a shadowed one pays for every sample.
    fewest_particles, most_samples = (LANES, _MOST_SAMPLES) if problem.body.convex else (LANES // 8, _MOST_SAMPLES // 2)
    while True:
        last = reach_s >= min(away.max(), _LAST_REACH_RAD / top)
        rows = np.flatnonzero(away <= reach_s)
        rows = rows if len(rows) <= most_samples else rows[np.linspace(0, len(rows) - 1, most_samples).astype(int)]
        step_rad = _COARSE_STEP_RAD if top * reach_s < _SHORT_WINDOW_RAD else _FINE_STEP_RAD
        window = series.window(search.epoch_s, rows, step_rad / top)
        reach_s = float(away[rows].max()) if last else reach_s
        many = len(particles) > 2 * fewest_particles
        costs = problem.descend(particles, window, reach_s, 1.5 * top, 6 if many else 5, rough=many or not last)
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
    return [ranked[k] for k in islice(firsts(problem, [guess.state for guess in ranked]), most)]


class Rounds:
    """Each round is a fixed list of searches, so the answer does not depend on the number of threads."""

    def __init__(self, problem: Problem, hints: Hints, seed: int, pool: Executor, kept: int = _ELITE) -> None:
        self._problem, self._pool, self._rng = problem, pool, np.random.default_rng(seed)
        self._tops, self._shares = aim.rate_prior(problem, hints, self._rng)
        self._glints = hints.glint_times_s if problem.settings.glint_seeding else ()
        self._series: Callable[[float], Series] = cache(lambda top: problem.series(_BIN_RAD / top))
        self.elite: list[Guess] = []
        self._kept, self._finds = kept, list[Guess]()

    def _epoch(self) -> float:
        times = self._problem.data.time_s
        return float(times[int(len(times) * self._rng.uniform(0.15, 0.85))])

    def _gain(self, quaternions: Array) -> float:
        """What brings the model's usual brightness to the data's."""
        data, middle = self._problem.data, len(self._problem.data) // 2
        views = in_body(quaternions[:256], data.sun[middle]), in_body(quaternions[:256], data.observer[middle])
        model = self._problem.body.brightness(*views)
        return float(np.median(np.abs(data.measured)) / np.median(model[model > 0])) if model.any() else 1.0

    def fresh(self, top: float, at_glint: bool) -> Search:
        problem, rng = self._problem, self._rng
        epoch_s = float(rng.choice(self._glints)) if at_glint else self._epoch()
        uniform = unit(rng.normal(size=(STARTS, 4)))
        quaternions = aim.glinting_attitudes(problem, epoch_s, STARTS, rng) if at_glint else uniform
        rates = unit(rng.normal(size=(STARTS, 3))) * top * aim.BAND ** -rng.uniform(size=(STARTS, 1))
        coefficients = np.tile(euler_coefficients(problem.inertia), (STARTS, 1))
        if problem.settings.fit_inertia:
            coefficients[STARTS // 8 :] = rng.uniform(-0.95, 0.95, (STARTS - STARTS // 8, 2))
        elif problem.fits_inertia:
            moments = problem.inertia[:, None] * np.exp(rng.normal(0, problem.sigma.inertia, (3, STARTS)))
            coefficients = np.clip(euler_coefficients(moments).T, -0.99, 0.99)
        gain = (
            self._gain(uniform) * np.exp(rng.normal(0, 0.3, STARTS) / MAG_PER_LOG)
            if problem.fits_offset
            else np.ones(STARTS)
        )
        particles = np.column_stack([quaternions, rates, coefficients, gain]).astype(np.float32)
        return Search(epoch_s, top, particles, self._series(top))

    def _top_for(self, state: State) -> float:
        return float(self._tops[np.abs(np.log(self._tops / max(1.25 * state.speed_rad_s, 1e-30))).argmin()])

    def _near(self, parent: Guess, epoch_s: float) -> Search:
        """A good solution's look-alikes, shaken: the truth is often among them."""
        state = parent.state.at(epoch_s)
        family = [Guess(image, parent.gain) for image in (state, *look_alikes(self._problem, state))]
        particles = np.tile(self._problem.particles(family, epoch_s), (12, 1))
        shaken = particles[len(family) :]
        size = self._rng.uniform(0.05, 0.6, (len(shaken), 1))
        shaken[:, :4] = compose(shaken[:, :4], from_rotation_vector(size * self._rng.normal(size=(len(shaken), 3))))
        shaken[:, 4:7] += 0.4 * size * state.speed_rad_s * self._rng.normal(size=(len(shaken), 3))
        top = self._top_for(state)
        return Search(epoch_s, top, particles, self._series(top), is_fresh=False)

    def _run(self, searches: Iterable[Search]) -> None:
        found = list(self._pool.map(lambda search: (search.is_fresh, grow(self._problem, search)), searches))
        self._finds += [min(guesses, key=lambda guess: guess.score) for is_fresh, guesses in found if is_fresh]
        self.elite = distinct(self._problem, [*self.elite, *chain(*(guesses for _, guesses in found))], self._kept)

    def times_found(self) -> int:
        """How many searches came upon the best motion, each from random starts of its own."""
        all_tracks = tracks(self._problem, [guess.state for guess in (self.elite[0], *self._finds)])
        return int(np.sum(distances(all_tracks[:1], all_tracks[1:]) < _SAME_FIND_RAD))

    def __iter__(self) -> Iterator[list[Guess]]:
        """The best distinct solutions so far, after each round."""
        while True:
            draws = (np.arange(SEARCHES_A_ROUND) + self._rng.uniform()) / SEARCHES_A_ROUND
            tops = self._tops[np.minimum(np.searchsorted(np.cumsum(self._shares), draws), len(self._tops) - 1)]
            if self.elite:
                # The best rate so far is a better aim than any estimate.
                tops[self._rng.choice(len(tops), 2, replace=False)] = self._top_for(
                    self.elite[0].state.at(self._epoch())
                )
            at_glint = self._rng.permutation(len(tops)) < (len(tops) // 2 if self._glints else 0)
            # Made lazily, each search runs while the next is being drawn.
            fresh: Iterable[Search] = (
                self.fresh(float(top), bool(glint)) for top, glint in zip(tops, at_glint, strict=True)
            )
            if not self.elite:
                # The first round has no parents for its short searches until these have run.
                self._run(fresh)
                fresh = ()
            parents = (0, min(1, len(self.elite) - 1), *self._rng.integers(min(len(self.elite), _ELITE), size=2))
            # The short searches come last, for threads that would else wait for the longest.
            self._run(chain(fresh, (self._near(self.elite[k], self._epoch()) for k in parents)))
            yield self.elite
