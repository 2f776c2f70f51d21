"""What light curves say of the body, whatever their motions. The lessons of separate passes add up."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.inference import robust


@dataclass(frozen=True)
class Lesson:
    """A Gaussian likelihood in the moments, sizes, materials and clutter, counted from the given body's."""

    precision: Array
    pull: Array  # the precision times the likeliest values

    def __add__(self, other: Self) -> Self:
        return type(self)(self.precision + other.precision, self.pull + other.pull)

    def __sub__(self, other: Self) -> Self:
        return type(self)(self.precision - other.precision, self.pull - other.pull)

    @classmethod
    def of(cls, solution: robust.Solution, of_body: Array, changes: Array) -> Self:
        """`of_body` marks the body's unknowns, which stand at `changes`. The others are let go."""
        normal, slope = solution.information(
            solution.scale, robust.variance_inflation(solution.residuals, solution.scale)
        )
        follow = normal[np.ix_(of_body, ~of_body)] @ robust.scaled_inverse(normal[np.ix_(~of_body, ~of_body)])
        precision = normal[np.ix_(of_body, of_body)] - follow @ normal[np.ix_(~of_body, of_body)]
        return cls(precision, precision @ changes - slope[of_body] + follow @ slope[~of_body])

    def blurred(self, sigmas: Array) -> Self:
        """As it applies to a body that differs from this one by so much."""
        kept = np.linalg.inv(np.eye(len(sigmas)) + self.precision * sigmas**2)
        return type(self)((kept @ self.precision + self.precision @ kept.T) / 2, kept @ self.pull)

    def weighted(self, weight: float) -> Self:
        return type(self)(weight * self.precision, weight * self.pull)

    def joined(self, prior: robust.Prior, of_body: Array) -> robust.Prior:
        """With a prior that centres on the given body."""
        coupling, mean = np.zeros((len(of_body), len(of_body))), prior.mean.copy()
        coupling[np.ix_(of_body, of_body)] = self.precision
        mean[of_body] += robust.scaled_inverse(self.precision + np.diag(prior.sigma[of_body] ** -2.0)) @ self.pull
        return robust.Prior(mean, prior.sigma, coupling)
