"""Simulated FITS frames of a tracked target, and how well its flux is measured in them."""

import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from astropy.io import fits
from scipy.special import erf

from glintpipe.data.arrays import Array
from glintpipe.data.photometry import SATURATED, STAR_IN_APERTURE
from glintpipe.inputs.photometry.read import read_photometry
from glintpipe.settings.reading import Reading

START = np.datetime64("2024-09-10T22:00:00.000")
CADENCE_S, EXPOSURE_S, GAIN, SKY_ADU, READ_NOISE_E = 0.5, 0.25, 2.0, 200.0, 8.0


@dataclass(frozen=True)
class Scene:
    """A tracked target that wanders a little, before a field of stars that drifts by."""

    counts: Array  # the target's, in each frame
    sigma_px: float = 1.4
    size_px: int = 96
    drift_px: tuple[float, float] = (0.05, -0.03)  # of the target, a frame
    jitter_px: float = 0.3
    stars: int = 0  # in view, on average
    star_speed_px: float = 25.0  # a frame; they trail over the exposed half of it
    star_counts: tuple[float, float] = (2_000, 100_000)


@dataclass(frozen=True)
class Truth:
    xy: Array
    star_counts: Array  # the starlight within two FWHM of the target


def _point(size: int, x: float, y: float, sigma_px: float) -> Array:
    """A Gaussian of unit sum, integrated over each pixel."""
    edges = np.arange(size + 1) - 0.5
    across, down = (np.diff(erf((edges - centre) / (sigma_px * np.sqrt(2)))) / 2 for centre in (x, y))
    return np.outer(down, across)


def write_frames(folder: Path, scene: Scene, seed: int = 0, start: np.datetime64 = START) -> Truth:
    rng, size, count = np.random.default_rng(seed), scene.size_px, len(scene.counts)
    steps = np.arange(count)[:, None] - count / 2
    xy = size / 2 + steps * np.array(scene.drift_px) + rng.normal(0, scene.jitter_px, (count, 2))
    strip = size + scene.star_speed_px * count
    number = round(scene.stars * strip / size)
    stars = np.column_stack(
        [rng.uniform(0, (strip, size), (number, 2)), np.exp(rng.uniform(*np.log(scene.star_counts), number))]
    )
    half_trail = scene.star_speed_px * EXPOSURE_S / CADENCE_S / 2
    trail = np.linspace(-half_trail, half_trail, int(2 * half_trail) + 1)
    rows, columns = np.indices((size, size))
    folder.mkdir(parents=True, exist_ok=True)
    intruding = np.zeros(count)
    for index, (counts, (x, y)) in enumerate(zip(scene.counts, xy, strict=True)):
        field = np.zeros((size, size))
        for along, across, brightness in stars - [scene.star_speed_px * index, 0, 0]:
            if -half_trail - 8 < along < size + half_trail + 8:
                field += brightness * np.mean([_point(size, along + d, across, scene.sigma_px) for d in trail], axis=0)
        intruding[index] = field[np.hypot(columns - x, rows - y) < 4.71 * scene.sigma_px].sum()
        image = SKY_ADU + 0.2 * columns + field + counts * _point(size, x, y, scene.sigma_px)
        electrons = rng.poisson(image * GAIN) + rng.normal(0, READ_NOISE_E, image.shape)
        hdu = fits.PrimaryHDU(np.rint(electrons / GAIN).clip(0, 65_535).astype(np.uint16))
        began = start + np.timedelta64(round(1000 * CADENCE_S * index), "ms")
        hdu.header.update({"DATE-OBS": str(began), "EXPTIME": EXPOSURE_S, "EGAIN": GAIN, "COMMENT": "Simulated"})
        hdu.writeto(folder / f"{str(began).replace(':', '')}.fits")
    return Truth(xy, intruding)


def score(scene: Scene, seed: int = 0) -> dict[str, float]:
    """Bias and coverage are over the unflagged frames. A crossing puts over 5 sigma of starlight in the aperture."""
    with tempfile.TemporaryDirectory() as folder:
        truth = write_frames(Path(folder), scene, seed)
        began = time.process_time()
        samples = read_photometry(Path(folder), Reading(zero_point_mag=0)).samples
        cost_ms = 1000 * (time.process_time() - began) / len(scene.counts)
    flags = np.zeros(len(samples), np.uint8) if samples.flags is None else samples.flags
    residual, error = samples.flux * EXPOSURE_S - scene.counts, np.asarray(samples.flux_err) * EXPOSURE_S
    clean, spoilt = flags & (SATURATED | STAR_IN_APERTURE) == 0, truth.star_counts > 5 * error
    starless = truth.star_counts < 0.1 * error
    return {
        "snr": float(np.median(scene.counts / error)),
        "bias": residual[clean].sum() / scene.counts[clean].sum(),
        "bias_sigma": np.sqrt(np.sum(error[clean] ** 2)) / scene.counts[clean].sum(),
        "within_1_sigma": np.mean(np.abs(residual[clean]) < error[clean]),
        "within_2_sigma": np.mean(np.abs(residual[clean]) < 2 * error[clean]),
        "crossings": spoilt.sum(),
        "crossings_flagged": np.sum(spoilt & ~clean),
        "needless_flags": np.sum(starless & ~clean),
        "cost_ms": cost_ms,
    }


def scenes(count: int) -> dict[str, Scene]:
    steady, phase = np.ones(count), np.arange(count) % 25
    glinting = 2_000 + 150_000 * np.exp(-0.5 * ((phase - 12) / 0.8) ** 2)
    return {
        "Bright": Scene(50_000 * steady),
        "Faint": Scene(800 * steady),
        "Fading below detection": Scene(np.where(phase < 15, 3_000.0, 150.0)),
        "Glinting": Scene(glinting),
        "Wide image, poor tracking": Scene(20_000 * steady, sigma_px=3.0, size_px=160, jitter_px=1.5),
        "Trailed stars": Scene(8_000 * steady, stars=3),
        "Slow stars": Scene(8_000 * steady, stars=6, star_speed_px=3.0),
        "Glinting, trailed stars": Scene(glinting, stars=3),
    }
