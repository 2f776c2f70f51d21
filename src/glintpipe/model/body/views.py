"""Random directions from which to check a body."""

import numpy as np

from glintpipe.data.arrays import Array, angle_between, tangent_basis, unit

CHECKED_PHASE_DEG = (5.0, 120.0)


def random_views(count: int, seed: int = 0) -> tuple[Array, Array]:
    """Draw Sun and observer directions for uniform attitudes, at phase angles uniform over CHECKED_PHASE_DEG."""
    rng = np.random.default_rng(seed)
    sun = unit(rng.normal(size=(count, 3)))
    phase = np.radians(rng.uniform(*CHECKED_PHASE_DEG, (count, 1)))
    roll = rng.uniform(0, 2 * np.pi, (count, 1))
    u, v = tangent_basis(sun)
    return sun, np.cos(phase) * sun + np.sin(phase) * (np.cos(roll) * u + np.sin(roll) * v)


def pooled_views(count: int, directions: int, seed: int = 0) -> tuple[Array, Array]:
    """Draw the same as pairs of only so many directions. The ray tracer then traces each of those once."""
    rng = np.random.default_rng(seed)
    pool = unit(rng.normal(size=(directions, 3)))
    phase = np.radians(rng.uniform(*CHECKED_PHASE_DEG, (count, 1)))
    sun = pool[np.arange(count) % directions]
    apart = angle_between(sun[:, None], pool)
    return sun, pool[np.where(apart > 0, np.abs(apart - phase), np.inf).argmin(axis=1)]
