"""`method: swarm`: Burton and Frueh's two particle swarms, and a local refinement."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from itertools import pairwise

import numpy as np

from glintpipe.attitude.multistart import distinct
from glintpipe.attitude.problem import Guess, Problem
from glintpipe.data.arrays import Array, unit
from glintpipe.kernels.block import LANES, aligned
from glintpipe.kernels.lanes import Window
from glintpipe.kernels.swarm import ROOM_SIZE, Rules, Swarm, iterate, quaternions
from glintpipe.model.motion import euler_coefficients

# Of the integrator, at the fastest rate allowed. The rounder the body, the slower its rate changes.
_STEPS_RAD, _WOBBLE_A_STEP_RAD = (1.1, 1.6), 0.8
_MOST_SAMPLES = 200
_ITERATIONS_A_REPORT = 25  # keeps the log short


def _shares(groups: int, group: int, threads: int) -> list[tuple[int, int]]:
    """Ever smaller, so that the threads finish together. No particle's course depends on which share it is in."""
    edges = [0]
    while edges[-1] < groups:
        edges.append(edges[-1] + math.ceil((groups - edges[-1]) / (2 * threads - 1)))
    return list(pairwise(edge * group for edge in edges))


def _fly(
    problem: Problem,
    window: Window,
    swarm: Swarm,
    rules: Rules,
    iterations: int,
    group: int,
    rng: np.random.Generator,
    pool: Executor,
    threads: int,
    progress: Callable[[str], None],
) -> None:
    """Neighbours lie within runs of `group` particles, so the runs can fly apart but for the global best."""
    count, surface, stream = len(swarm.position), problem.surfaces[1], int(rng.integers(2**62))
    shares, rooms = _shares(count // group, group, threads), [aligned(ROOM_SIZE, np.float32) for _ in range(threads)]
    leg = 1 if rules.global_weight else 25

    def fly(waiting: Iterator[tuple[int, int]], steps: range, leader: Array, room: Array) -> None:
        for begin, end in waiting:
            for step in steps:
                draws = np.uint64(stream + 6 * count * step)
                iterate(surface, window, swarm, rules, leader if step else leader[:0], draws, begin, end, room)

    for first in range(0, iterations + 1, leg):
        steps, leader = range(first, min(first + leg, iterations + 1)), swarm.best[swarm.best_cost.argmin()].copy()
        # An iteration takes milliseconds, so this thread joins in and does not wait to be woken.
        waiting = iter(shares)
        others = [pool.submit(fly, waiting, steps, leader, room) for room in rooms[1:]]
        fly(waiting, steps, leader, rooms[0])
        for task in others:
            task.result()
        if first % _ITERATIONS_A_REPORT == 0:
            progress(f"swarm of {count}: iteration {steps[-1]} of {iterations}")


def _swarm(position: Array, speed_limits: Array, neighbours: Array, rng: np.random.Generator) -> Swarm:
    velocity = rng.uniform(-0.5, 0.5, position.shape) * np.repeat(speed_limits, 3)
    position = position.astype(np.float32)
    return Swarm(
        position, velocity.astype(np.float32), position.copy(), np.full(len(position), np.inf, np.float32), neighbours
    )


def _neighbours(rates: Array, attitudes: int, count: int) -> Array:
    """The particles with the same attitude and the nearest rates, each among its own."""
    nearest = np.argsort(np.linalg.norm(rates[:, None] - rates, axis=2), axis=1, kind="stable")[:, : count + 1]
    return (np.arange(attitudes)[:, None, None] * len(rates) + nearest).reshape(-1, nearest.shape[1])


def search(problem: Problem, seed: int, pool: Executor, threads: int, progress: Callable[[str], None]) -> list[Guess]:
    """The swarms hold the inertia and the offset as given; where those are unknowns, the refinement frees them."""
    settings, rng, bin_s = problem.settings.swarm, np.random.default_rng(seed), problem.data.span_s / _MOST_SAMPLES
    # Eq. 10 holds for the samples that the swarm sees, which may be bins.
    series, fastest = problem.series(bin_s), float(min(problem.fastest_rad_s, np.pi / bin_s))
    epoch_s, rows = float(series.time_s[0]), np.arange(len(series.time_s))
    fixed = np.array([*euler_coefficients(problem.inertia), 1], np.float32)
    limits = np.array([settings.attitude_speed_rad, settings.rate_speed * fastest], np.float32)
    pulls = np.array([settings.attitude_acceleration, settings.rate_acceleration], np.float32)
    alone = Rules(pulls, limits, 0.0, 0.0, fastest, fixed)

    # The attitudes that could give the first sample (section 2).
    side = round(settings.attitude_particles ** (1 / 3))
    angles = np.stack(np.meshgrid(*[(np.arange(side) + 0.5) * 2 * np.pi / side - np.pi] * 3), axis=-1).reshape(-1, 3)
    first = _swarm(np.hstack([angles, 0 * angles]), limits, np.arange(len(angles))[:, None].copy(), rng)
    _fly(
        problem,
        series.window(epoch_s, rows[:1], 1.0),
        first,
        alone,
        settings.attitude_iterations,
        1,
        rng,
        pool,
        threads,
        progress,
    )
    miss = np.sqrt(first.best_cost) / max(abs(series.measured[0]), 1e-30)
    # Any attitude within the tolerance is as good as another; too few are made up from the next best.
    order = np.lexsort((rng.random(len(miss)), np.maximum(miss, settings.attitude_tolerance)))
    attitudes = first.best[order[: settings.attitudes], :3]

    # Each paired with every rate, and fitted to the whole curve (section 3).
    rates = unit(rng.normal(size=(settings.rates_per_attitude, 3))) * rng.uniform(
        0, fastest, (settings.rates_per_attitude, 1)
    )
    position = np.hstack([np.repeat(attitudes, len(rates), axis=0), np.tile(rates, (len(attitudes), 1))])
    second = _swarm(position, limits, _neighbours(rates, len(attitudes), settings.neighbours), rng)
    together = alone._replace(local_weight=float(settings.local_weight), global_weight=float(settings.global_weight))
    step_rad = np.clip(_WOBBLE_A_STEP_RAD / (np.abs(fixed[:2]).max() + 1e-6), *_STEPS_RAD)
    window = series.window(epoch_s, rows, step_rad / fastest)
    _fly(problem, window, second, together, settings.iterations, len(rates), rng, pool, threads, progress)

    best = second.best[np.argsort(second.best_cost, kind="stable")[: settings.refined]]
    particles = np.column_stack([quaternions(best), best[:, 3:], np.tile(fixed, (len(best), 1))])
    finer = series.window(epoch_s, rows, 0.6 / fastest)

    def refine(block: Array) -> Array:
        problem.descend(block, finer, problem.data.span_s, fastest, 15, rough=True)
        return problem.descend(block, finer, problem.data.span_s, fastest, 10, rough=False)

    costs = np.concatenate(list(pool.map(refine, np.split(particles, range(LANES, len(particles), LANES)))))
    leaders = particles[np.argsort(costs, kind="stable")[:64]]
    return distinct(problem, problem.scored([problem.guess(particle, epoch_s) for particle in leaders]), 16)
