"""The likelihood of a body, marginalised over its motion. Those of separate passes multiply, so their terms add."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.inference import robust


@dataclass(frozen=True)
class BodyLikelihood:
    """A Gaussian in information form, in how far the moments, sizes, materials and clutter are from the given ones."""

    precision: Array
    information: Array  # the precision times the likeliest values

    def __add__(self, other: Self) -> Self:
        return type(self)(self.precision + other.precision, self.information + other.information)

    def __sub__(self, other: Self) -> Self:
        return type(self)(self.precision - other.precision, self.information - other.information)

    @classmethod
    def of(cls, solution: robust.Solution, overconfidence: float, of_body: Array, changes: Array) -> Self:
        """`of_body` marks the body's unknowns, which stand at `changes`. The Schur complement removes the others."""
        normal, gradient = solution.information(solution.scale, overconfidence * solution.variance_inflation)
        rest = ~of_body
        regression = normal[np.ix_(of_body, rest)] @ robust.scaled_inverse(normal[np.ix_(rest, rest)])
        precision = normal[np.ix_(of_body, of_body)] - regression @ normal[np.ix_(rest, of_body)]
        return cls(precision, precision @ changes - gradient[of_body] + regression @ gradient[rest])

    def with_scatter(self, sigmas: Array) -> Self:
        """The likelihood of a body that differs from this one by random errors of these sizes."""
        kept = np.linalg.inv(np.eye(len(sigmas)) + self.precision * sigmas**2)
        return type(self)((kept @ self.precision + self.precision @ kept.T) / 2, kept @ self.information)

    def posterior(self, prior: robust.Prior, of_body: Array) -> robust.Prior:
        """The product with a prior that centres on the given body. It is the prior of the next pass's fit."""
        precision = np.zeros((len(of_body), len(of_body)))
        precision[np.ix_(of_body, of_body)] = self.precision
        mean = prior.mean.copy()
        mean[of_body] += np.linalg.solve(self.precision + np.diag(prior.sigma[of_body] ** -2.0), self.information)
        return robust.Prior(mean, prior.sigma, precision)
