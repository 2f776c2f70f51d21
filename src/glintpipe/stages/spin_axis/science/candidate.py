"""A spin axis that the data may allow, by any method."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from glintpipe.data.arrays import Array, angle_between, unit
from glintpipe.inference.ranking import REJECTION_CHI2

SAME_AXIS_RAD = np.radians(3)  # fits that have found one minimum end nearer than this
# An axis this near the reverse or the mirror image of a better one is noted as that. It decides nothing else.
NOTED_RAD = np.radians(20)
# No direction that is less sure is stated or built on: three sigma would reach over half the sky.
VAGUEST_RAD = np.radians(30)
# A rival that is less probable is dropped. It is a tenth of what a 95 % region leaves out.
NEGLIGIBLE_PROBABILITY = 0.005
# Of the light's variance, by any fit that is believed. A convex model fitted to noise explains a tenth or two.
LEAST_EXPLAINED = 0.5


@dataclass(frozen=True)
class Candidate:
    pole: Array
    covariance: Array  # (3, 3), in the plane across the pole
    delta_chi2: float
    note: str = ""

    @property
    def is_rejected(self) -> bool:
        return self.delta_chi2 > REJECTION_CHI2

    @property
    def sigma_deg(self) -> float:
        return float(np.degrees(np.sqrt(np.trace(self.covariance))))

    def widened(self, sigma_rad: float) -> Self:
        """By an error of this whole size, alike in all directions."""
        return replace(
            self, covariance=self.covariance + sigma_rad**2 / 2 * (np.eye(3) - np.outer(self.pole, self.pole))
        )

    def ellipse(self) -> tuple[float, float, float]:
        """The semi-axes, and the long one's position angle, in degrees."""
        values, vectors = np.linalg.eigh(self.covariance)
        east = unit(np.cross([1e-12, 0, 1], self.pole))
        angle = np.arctan2(vectors[:, 2] @ east, vectors[:, 2] @ np.cross(self.pole, east))
        major, minor = np.degrees(np.sqrt(np.maximum(values[[2, 1]], 0)))
        return float(major), float(minor), float(np.degrees(angle) % 180)


def apart(first: Array, second: Array, *, as_lines: bool) -> Array:
    angle = angle_between(first, second)
    return np.minimum(angle, np.pi - angle) if as_lines else angle


def reversal_note(pole: Array, better: list[Array]) -> str:
    ranks = [rank for rank, other in enumerate(better, 1) if angle_between(-pole, other) < NOTED_RAD]
    return f"near rank {ranks[0]}, in the other sense" if ranks else ""
