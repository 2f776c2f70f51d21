"""Simulated light curves with known glints and periods. They share no code with the product's forward model."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from glintpipe.data.passes import Geometry, Pass
from glintpipe.data.photometry import Samples

START_TAI_US = 1_726_000_000_000_000
FACES = np.vstack([np.eye(3), -np.eye(3)])


def pass_of(time_s, flux, *, mag=9.0, bisector_rate=0.0, name="1", **columns):
    """A pass in which a flux of 1 has magnitude `mag`."""
    unknown = np.full(len(time_s), np.nan)
    geometry = Geometry("file", unknown, unknown, np.full(len(time_s), bisector_rate), unknown, unknown)
    tai_us = START_TAI_US + np.rint(np.asarray(time_s) * 1e6).astype(np.int64)
    return Pass(name, "2024-09-10", Samples(tai_us, np.asarray(flux) * 10 ** (-0.4 * mag), **columns), located=geometry)


def noisy(rng, flux, sigma=0.02):
    return flux * np.exp(sigma * rng.standard_normal(len(flux)))


def lobe(time_s, peak_s, width_s):
    return np.exp(-0.5 * ((time_s - peak_s) / width_s) ** 2)


def red_noise(rng, count, slope):
    """Unit variance, with power falling as frequency to the `slope`. Cut from a longer series, lest it wrap."""
    frequency = np.fft.rfftfreq(4 * count)[1:]
    spectrum = frequency ** (-slope / 2) * (rng.standard_normal(2 * count) + 1j * rng.standard_normal(2 * count))
    series = np.fft.irfft(np.append(0, spectrum))[:count]
    return (series - series.mean()) / series.std()


def with_stars(rng, flux, count, samples=1):
    """Stars of up to 2.5 mag over the curve's median, each lasting so many samples."""
    flux = flux.copy()
    for first in rng.integers(0, len(flux) - samples, count):
        flux[first : first + samples] += np.median(flux) * 10 ** rng.uniform(-0.3, 1.0)
    return flux


def without_gaps(rng, count, gaps, share):
    """The rows that are left after cutting `gaps` gaps, each of that share of the pass."""
    kept = np.ones(count, bool)
    for first in rng.integers(1, count, gaps):
        kept[first : first + int(share * count)] = False
    return np.flatnonzero(kept)


@dataclass(frozen=True)
class TrueGlint:
    peak_s: float
    miss: float  # as a share of the edge angle
    sweep_rad_s: float
    observable_rad_s: float  # Eq. 14's component of the rate, at the glint's leading edge


@dataclass(frozen=True)
class Tumbler:
    """A box with Ashikhmin-Shirley faces, turning as a free symmetric top, under a bisector that drifts."""

    attitude: Rotation
    precession: np.ndarray  # rad/s, inertial
    spin_rad_s: float  # about the body's z
    phase_rad: float
    bisector_rate_rad_s: float
    exponent: float
    areas: np.ndarray
    specular: float = 0.7

    @classmethod
    def random(cls, rng, rate_rad_s, exponent=1000.0, *, tumbling=True, bisector_rate_rad_s=0.0, specular=0.7):
        precession = Rotation.random(rng=rng).apply([0, 0, rate_rad_s])
        spin = tumbling * rate_rad_s * rng.uniform(0.2, 0.6) * rng.choice([-1, 1])
        phase_rad, areas = np.radians(rng.uniform(15, 115)), rng.uniform(0.4, 1.6, 6)
        return cls(
            Rotation.random(rng=rng), precession, spin, phase_rad, bisector_rate_rad_s, exponent, areas, specular
        )

    def normals(self, time_s):
        turn = Rotation.from_rotvec(np.outer(time_s, self.precession)) * self.attitude
        turn = turn * Rotation.from_rotvec(np.outer(time_s, [0, 0, self.spin_rad_s]))
        return FACES @ turn.as_matrix().transpose(0, 2, 1)

    def in_plane(self, time_s, offset_rad=0.0):
        """The bisector or, half the phase angle to either side, the Sun and the observer."""
        angle = self.bisector_rate_rad_s * time_s + offset_rad
        return np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])

    def rate(self, time_s):
        return self.precession + self.spin_rad_s * self.normals(np.array([time_s]))[0, 2]

    def flux(self, time_s, exposure_s=0.0):
        total = 0
        for t in (time_s + exposure_s * share for share in (-0.4, -0.2, 0, 0.2, 0.4)[:: 1 if exposure_s else 5]):
            normals, half = self.normals(t), self.phase_rad / 2
            s, h, o = (np.einsum("tfi,ti->tf", normals, self.in_plane(t, a)).clip(0) for a in (-half, 0, half))
            shine = (self.exponent + 1) / 8 * h**self.exponent / (np.cos(half) * np.maximum(np.maximum(s, o), 1e-9))
            matte = 28 / 23 * 0.3 * (1 - self.specular) * (1 - (1 - s / 2) ** 5) * (1 - (1 - o / 2) ** 5)
            total = total + ((self.specular * shine + matte) * s * o) @ self.areas
        return total / np.quantile(total, 0.6)

    def glints(self, time_s):
        """Every approach of a normal to within the paper's edge angle of the bisector."""
        edge = np.arccos(np.cos(0.13048) ** (1000 / self.exponent))
        normals, bisector, step_s = self.normals(time_s), self.in_plane(time_s), time_s[1] - time_s[0]
        squares = np.arccos(np.einsum("tfi,ti->tf", normals, bisector).clip(-1, 1)) ** 2
        nearest = (squares[1:-1] < squares[:-2]) & (squares[1:-1] <= squares[2:]) & (squares[1:-1] < edge**2)
        found = []
        for row, face in np.argwhere(nearest) + np.array([1, 0]):
            before, at, after = squares[row - 1 : row + 2, face]
            peak_s = time_s[row] + step_s * (before - after) / (2 * (before - 2 * at + after))
            relative = self.rate(peak_s) - [0, 0, self.bisector_rate_rad_s]
            outside = np.flatnonzero(squares[:row, face] > edge**2)
            first = outside[-1] if len(outside) else 0
            across = np.cross(bisector[first], normals[first, face])
            observable = abs(self.rate(time_s[first]) @ across) / np.linalg.norm(across)
            sweep = np.linalg.norm(np.cross(relative, normals[row, face]))
            found.append(TrueGlint(peak_s, np.sqrt(at) / edge, sweep, observable))
        return found


def unruly_pass(rng):
    """Any mixture of repeated times, long gaps, wild or negative fluxes, cameras, filters and flags."""
    count = int(rng.choice([2, 13, 31, 60, 300]))
    odds = rng.dirichlet([0.3, 2, 0.3, 0.1, 0.05])
    time_s = np.cumsum(rng.choice([0, 0.1, 0.37, 20, 1e-6], count, p=odds))
    shapes = (
        rng.standard_normal(count),
        rng.standard_cauchy(count),
        10.0 ** rng.integers(-6, 6, count),
        rng.integers(0, 2, count).astype(float),
        1 + 100 * lobe(time_s % rng.uniform(0.5, 5), 0.3, rng.uniform(0.02, 0.3)),
        np.exp(3 * red_noise(rng, count, 2)) - 1,
    )
    columns = {
        "filter": rng.choice(["B", "V", ""], count),
        "channel": rng.choice(["1", "2"], count),
        "flags": rng.choice([0, 1, 2], count, p=rng.dirichlet([2, 0.5, 0.3])).astype(np.uint8),
        "exposure_s": rng.choice([0.1, 5, np.nan], count),
    }
    chosen = {name: column for name, column in columns.items() if rng.random() < 0.3}
    return pass_of(time_s - time_s[0], shapes[rng.integers(len(shapes))], **chosen)
