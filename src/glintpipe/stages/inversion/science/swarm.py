"""`method: swarm`: Burton and Frueh's two particle swarms, and a local refinement."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from glintpipe.attitude.multistart import distinct
from glintpipe.attitude.problem import BinnedCurve, Guess, Problem
from glintpipe.data.arrays import Array, unit
from glintpipe.kernels.block import LANES, aligned
from glintpipe.kernels.particles import Window
from glintpipe.kernels.swarm import WORKSPACE_SIZE, Swarm, SwarmConstants, iterate, quaternions
from glintpipe.model.motion import euler_coefficients

# Empirical steps of the integrator, at the fastest rate allowed. The rounder the body, the slower its rate changes.
_STEPS_RAD, _WOBBLE_A_STEP_RAD = (1.1, 1.6), 0.8
_MOST_SAMPLES = 200
_ITERATIONS_A_REPORT = 25  # keeps the log short
_TASKS = 32  # into which a swarm is cut, so that the threads finish together


@dataclass(frozen=True)
class _Optimiser:
    """Starts swarms, and runs their iterations on several threads."""

    problem: Problem
    constants: SwarmConstants
    rng: np.random.Generator
    pool: Executor
    progress: Callable[[str], None]

    def start(self, position: Array, neighbours: Array) -> Swarm:
        velocity = self.rng.uniform(-0.5, 0.5, position.shape) * np.repeat(self.constants.speed_limit, 3)
        position = position.astype(np.float32)
        no_cost_yet = np.full(len(position), np.inf, np.float32)
        return Swarm(position, velocity.astype(np.float32), position.copy(), no_cost_yet, neighbours)

    def run(self, swarm: Swarm, window: Window, iterations: int, group: int) -> None:
        """Neighbours lie within runs of `group` particles, so the runs are independent but for the global best."""
        count = len(swarm.position)
        surface = self.problem.surfaces[1]
        stream = int(self.rng.integers(2**62))
        size = group * -(-count // (group * _TASKS))
        batch = 1 if self.constants.global_weight else _ITERATIONS_A_REPORT

        def work(steps: range, best: Array, begin: int) -> None:
            end = min(begin + size, count)
            workspace = aligned(WORKSPACE_SIZE, np.float32)
            for step in steps:
                draws = np.uint64(stream + 6 * count * step)
                global_best = best if step else best[:0]  # step 0 only scores the start
                iterate(surface, window, swarm, self.constants, global_best, draws, begin, end, workspace)

        for first in range(0, iterations + 1, batch):
            steps = range(first, min(first + batch, iterations + 1))
            best = swarm.best[swarm.best_cost.argmin()].copy()
            list(self.pool.map(partial(work, steps, best), range(0, count, size)))
            if first % _ITERATIONS_A_REPORT == 0:
                self.progress(f"swarm of {count}: iteration {steps[-1]} of {iterations}")


def _neighbours(rates: Array, attitudes: int, count: int) -> Array:
    """The particles with the same attitude and the nearest rates, each among its own."""
    nearest = np.argsort(np.linalg.norm(rates[:, None] - rates, axis=2), axis=1, kind="stable")[:, : count + 1]
    return (np.arange(attitudes)[:, None, None] * len(rates) + nearest).reshape(-1, nearest.shape[1])


def _first_attitudes(optimiser: _Optimiser, curve: BinnedCurve) -> Array:
    """The first swarm finds attitudes that could give the first sample (their section 2)."""
    settings = optimiser.problem.settings.swarm
    side = round(settings.attitude_particles ** (1 / 3))
    angles = np.stack(np.meshgrid(*[(np.arange(side) + 0.5) * 2 * np.pi / side - np.pi] * 3), axis=-1).reshape(-1, 3)
    swarm = optimiser.start(np.hstack([angles, 0 * angles]), np.arange(len(angles))[:, None].copy())
    optimiser.run(swarm, curve.window(float(curve.time_s[0]), np.arange(1), 1.0), settings.attitude_iterations, 1)
    miss = np.sqrt(swarm.best_cost) / max(abs(curve.measured[0]), 1e-30)
    # Any attitude within the tolerance is as good as another; too few are made up from the next best.
    order = np.lexsort((optimiser.rng.random(len(miss)), np.maximum(miss, settings.attitude_tolerance)))
    return swarm.best[order[: settings.attitudes], :3]


def _best_states(optimiser: _Optimiser, window: Window, attitudes: Array) -> Array:
    """The second swarm pairs each attitude with every rate, and fits the whole curve (their section 3)."""
    settings = optimiser.problem.settings.swarm
    rng = optimiser.rng
    count = settings.rates_per_attitude
    rates = unit(rng.normal(size=(count, 3))) * rng.uniform(0, optimiser.constants.fastest, (count, 1))
    position = np.hstack([np.repeat(attitudes, count, axis=0), np.tile(rates, (len(attitudes), 1))])
    swarm = optimiser.start(position, _neighbours(rates, len(attitudes), settings.neighbours))
    optimiser.run(swarm, window, settings.iterations, count)
    return swarm.best[np.argsort(swarm.best_cost, kind="stable")[: settings.refined]]


def search(problem: Problem, seed: int, pool: Executor, progress: Callable[[str], None]) -> list[Guess]:
    """The swarms hold the inertia and the offset as given; where those are unknowns, the refinement frees them."""
    settings = problem.settings.swarm
    bin_s = problem.data.span_s / _MOST_SAMPLES
    curve = problem.binned(bin_s)
    fastest = float(min(problem.fastest_rad_s, np.pi / bin_s))  # Eq. 10, for the bins that the swarm sees
    fixed = np.array([*euler_coefficients(problem.inertia), 1], np.float32)
    constants = SwarmConstants(
        acceleration=np.array([settings.attitude_acceleration, settings.rate_acceleration], np.float32),
        speed_limit=np.array([settings.attitude_speed_rad, settings.rate_speed * fastest], np.float32),
        local_weight=float(settings.local_weight),
        global_weight=float(settings.global_weight),
        fastest=fastest,
        fixed=fixed,
    )
    optimiser = _Optimiser(problem, constants, np.random.default_rng(seed), pool, progress)
    independent = replace(optimiser, constants=constants._replace(local_weight=0.0, global_weight=0.0))
    epoch_s = float(curve.time_s[0])
    rows = np.arange(len(curve.time_s))
    step_rad = np.clip(_WOBBLE_A_STEP_RAD / (np.abs(fixed[:2]).max() + 1e-6), *_STEPS_RAD)
    best = _best_states(
        optimiser, curve.window(epoch_s, rows, step_rad / fastest), _first_attitudes(independent, curve)
    )
    particles = np.column_stack([quaternions(best), best[:, 3:], np.tile(fixed, (len(best), 1))])
    finer = curve.window(epoch_s, rows, 0.6 / fastest)

    def refine(block: Array) -> Array:
        problem.descend(block, finer, problem.data.span_s, fastest, 15, blurred=True)
        return problem.descend(block, finer, problem.data.span_s, fastest, 10, blurred=False)

    costs = np.concatenate(list(pool.map(refine, np.split(particles, range(LANES, len(particles), LANES)))))
    refined = particles[np.argsort(costs, kind="stable")[:64]]
    return distinct(problem, problem.scored([problem.guess(particle, epoch_s) for particle in refined]), 16)
