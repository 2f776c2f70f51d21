"""Rank rival solutions by chi-square, and keep those that are distinct."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.significance import REJECTION_SIGMAS
from glintpipe.inference import robust

T = TypeVar("T")

REJECTION_CHI2 = REJECTION_SIGMAS**2  # the data reject a solution whose chi-square exceeds the best by more


@dataclass(frozen=True)
class Ranked(Generic[T]):
    """A solution, and by how much its chi-square exceeds that of the best."""

    solution: T
    delta_chi2: float

    @property
    def is_rejected(self) -> bool:
        """Whether the data reject it in favour of the best."""
        return self.delta_chi2 > REJECTION_CHI2


def rank(solutions: Sequence[T], chi2: Iterable[float]) -> list[Ranked[T]]:
    """The solutions, best first. Those that differ only by rounding keep their order, so that results repeat."""
    values = np.round(list(chi2), 6)
    return [Ranked(solutions[k], float(values[k] - values.min())) for k in np.argsort(values, kind="stable")]


def effective_chi2(residuals: Iterable[Array], best_residuals: Array, scale: float) -> list[float]:
    """The robust chi-square of several fits to the same samples, on one footing.

    All are in units of one noise `scale`, usually the best fit's own scatter, and are divided by the variance
    inflation of the best fit's residuals. So an error of the model does not pass for evidence between them.
    """
    inflation = robust.variance_inflation(best_residuals, scale)
    return [robust.loss(each, scale) / inflation for each in residuals]


def distinct(best_first: Iterable[T], same: Callable[[T, T], object], most: int | None = None) -> list[T]:
    """Drop each solution for which `same(solution, better)` holds of a better one that was kept. Keep up to `most`."""
    kept: list[T] = []
    for solution in best_first:
        if len(kept) == most:
            break
        if not any(same(solution, better) for better in kept):
            kept.append(solution)
    return kept
