"""A posterior on the sphere, from weighted samples: its credible region and its peaks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from glintpipe.data.arrays import Array, tangent_basis, unit
from glintpipe.data.significance import SIGNIFICANT_SIGMAS

CREDIBILITY = 0.95
WHOLE_SKY_DEG2 = 4 * np.pi * np.degrees(1) ** 2
_NEIGHBOURS = 25  # a sample's kernel is as wide as half the distance to so many others
_LEAST_SHARE_OF_OWN = 1e-3  # of a sample's own kernel: a smaller density of the others is lost in rounding
_CLIP = 3.0  # in standard deviations: a peak is the Gaussian that the samples within this make
_KEPT_VARIANCE = 1 - _CLIP**2 / 2 / np.expm1(_CLIP**2 / 2)  # of a Gaussian in two dimensions, when so clipped
_PROMINENCE = 2.5  # a summit's density over its saddle's: the noise of the samples alone seldom gives so much
# A spot has the credible share of the probability within three times its peak's whole error, and within these limits.
# The wider is the 95 % radius of a round Gaussian whose whole error is 10 deg.
_SPOT_RADII_RAD = np.radians([5, 17.3])


def on_sphere(normals: Array, away_from: Array) -> Array:
    """(3, n): maps standard normal pairs (2, n) to directions spread evenly. The map's one pole is at `away_from`."""
    height = 2 * np.exp(-np.sum(normals**2, axis=0) / 2) - 1
    radius = np.linalg.norm(normals, axis=0)
    across = np.transpose(tangent_basis(away_from)) @ normals / np.maximum(radius, 1e-300)
    return np.sqrt(1 - height**2) * across - height * away_from[:, None]


def to_plane(directions: Array, centre: Array) -> Array:
    """The azimuthal equidistant projection, as vectors across `centre`."""
    cosines = np.clip(directions @ centre, -1, 1)
    across = directions - cosines[..., None] * centre
    lengths = np.linalg.norm(across, axis=-1, keepdims=True)
    bearings = across / np.maximum(lengths, 1e-9)
    if (lengths <= 1e-9).any():  # the centre and its antipode have none of their own
        bearings = np.where(lengths > 1e-9, bearings, tangent_basis(centre)[0])
    return bearings * np.arccos(cosines)[..., None]


@dataclass(frozen=True)
class Peak:
    direction: Array
    covariance: Array  # (3, 3), across the direction
    members: Array  # a mask of the samples
    probability: float

    @property
    def sigma_rad(self) -> float:
        return float(np.sqrt(np.trace(self.covariance)))


@dataclass(frozen=True)
class Region:
    directions: Array  # (n, 3)
    weights: Array  # they sum to one
    blur_rad: float  # in each direction: an error that the samples do not show

    def _neighbours(self) -> tuple[Array, Array]:
        """Their distances and rows, the nearest first. They take a megabyte, too much to keep for every night."""
        count = min(_NEIGHBOURS, len(self.weights))
        return KDTree(self.directions).query(self.directions, np.arange(1, count + 1))

    @cached_property
    def _widths_rad(self) -> Array:
        return np.hypot(self._neighbours()[0][:, -1] / 2, self.blur_rad)

    def _kernels(self, least_width_rad: float = 0.0) -> tuple[Array, Array]:
        """The concentration and the height of each sample's von Mises-Fisher kernel."""
        sharpness = np.maximum(self._widths_rad, least_width_rad) ** -2.0
        heights = self.weights * sharpness / (-2 * np.pi * np.expm1(-2 * sharpness))
        return sharpness.astype(np.float32), heights.astype(np.float32)

    def density(self, directions: Array, least_width_rad: float = 0.0) -> Array:
        """For each steradian, by a kernel that is wider where the samples are sparse."""
        sharpness, heights = self._kernels(least_width_rad)
        return np.concatenate(
            [
                np.exp(np.maximum(np.float32(part @ self.directions.T - 1) * sharpness, -40)) @ heights
                for part in np.array_split(directions, len(directions) // 200 + 1)
            ]
        ).astype(float)

    @cached_property
    def densities(self) -> Array:
        """At each sample, from the others. With its own kernel, the edge of the region would be set too high."""
        own = self._kernels()[1]
        return np.maximum(self.density(self.directions) - own, _LEAST_SHARE_OF_OWN * own)

    def level(self) -> float:
        """The density at the edge of the credible region."""
        return float(np.quantile(self.densities, 1 - CREDIBILITY, weights=self.weights, method="inverted_cdf"))

    def holds(self, direction: Array) -> bool:
        return bool(self.density(direction[None])[0] >= self.level())

    @property
    def area_deg2(self) -> float:
        """Of the credible region. Each sample stands for its weight over the density."""
        inside = self.densities >= self.level()
        return float(min(np.sum(self.weights[inside] / self.densities[inside]) * np.degrees(1) ** 2, WHOLE_SKY_DEG2))

    def _basins(self) -> Array:
        """For each sample, the row of the summit that it climbs to. A summit that hardly stands out joins a higher."""
        summits = np.full(len(self.weights), -1)
        densities = self.densities
        neighbours = self._neighbours()[1]
        for row in np.argsort(-densities, kind="stable"):
            around = summits[neighbours[row]]
            around = around[around >= 0]
            summits[row] = around[0] if len(around) else row
            if len(around) and around.min() < around.max():
                highest = around[densities[around].argmax()]
                for other in set(around[densities[around] < _PROMINENCE * densities[row]].tolist()) - {highest}:
                    summits[summits == other] = highest
        return summits

    def peak_among(self, among: Array) -> Peak:
        """Grows a Gaussian from the densest of these samples, by sigma clipping."""
        start = np.flatnonzero(among)[self.densities[among].argmax()]
        centre = self.directions[start]
        members = np.zeros(len(among), bool)
        covariance = self._widths_rad[start] ** 2 * (np.eye(3) - np.outer(centre, centre))
        for _ in range(30):
            offsets = to_plane(self.directions, centre)
            before = members
            precision = np.linalg.inv(covariance + np.outer(centre, centre))
            members = among & (np.sum(offsets @ precision * offsets, axis=1) <= _CLIP**2)
            if (members == before).all():
                break
            shares = self.weights[members] / self.weights[members].sum()
            shift = shares @ offsets[members]
            centre = unit(centre * np.cos(size := np.linalg.norm(shift)) + shift * np.sinc(size / np.pi))
            offsets = to_plane(self.directions[members], centre)
            covariance = (offsets.T * shares) @ offsets / _KEPT_VARIANCE
            covariance += self.blur_rad**2 * (np.eye(3) - np.outer(centre, centre))
        return Peak(centre, covariance, members, float(self.weights[members].sum()))

    def peaks(self, most: int, kinds: Array | None = None) -> list[Peak]:
        """The likeliest first. Samples of different kinds never share a peak."""
        labels = [self._basins()] if kinds is None else [self._basins(), kinds]
        groups = np.unique(np.column_stack(labels), axis=0, return_inverse=True)[1]
        heaviest = np.argsort(-np.bincount(groups, self.weights), kind="stable")[: 2 * most]
        return sorted((self.peak_among(groups == each) for each in heaviest), key=lambda peak: -peak.probability)[:most]

    def is_one_spot(self, peak: Peak) -> bool:
        radius_rad = np.clip(SIGNIFICANT_SIGMAS * peak.sigma_rad, *_SPOT_RADII_RAD)
        return bool(self.weights[self.directions @ peak.direction > np.cos(radius_rad)].sum() >= CREDIBILITY)
