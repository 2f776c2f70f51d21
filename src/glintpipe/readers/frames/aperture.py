"""Counts in a circular aperture, less the sky around it."""

from dataclasses import dataclass

import numpy as np
from astropy.stats import sigma_clip
from photutils.aperture import CircularAnnulus, CircularAperture

from glintpipe.data.arrays import Array
from glintpipe.data.photometry import SATURATED, STAR_IN_APERTURE
from glintpipe.readers.frames.frame import Picture

_SKY_RADII = (2.0, 3.5)  # in aperture radii
_RIM_RADIUS = 1.8
_SECTORS = 12


@dataclass(frozen=True)
class Measurement:
    counts: float
    error: float
    flags: int


def _star_on_rim(pixels: Array, xy: Array, radius: float, noise: float, counts: float) -> bool:
    """A trail, or a star beside the target, lights some sectors of the rim. A glint lights them all alike."""
    outer = _RIM_RADIUS * radius
    x0, y0 = np.maximum(xy - outer, 0).astype(int)
    stamp = pixels[y0 : int(xy[1] + outer) + 2, x0 : int(xy[0] + outer) + 2].astype(float)
    dy, dx = np.indices(stamp.shape) + np.array([y0 - xy[1], x0 - xy[0]])[:, None, None]
    rim = (np.hypot(dx, dy) >= radius) & (np.hypot(dx, dy) <= outer) & np.isfinite(stamp)
    sector = (np.arctan2(dy, dx)[rim] / (2 * np.pi) * _SECTORS + _SECTORS).astype(int) % _SECTORS
    sizes, sums = np.bincount(sector, minlength=_SECTORS), np.bincount(sector, stamp[rim], _SECTORS)
    if not sizes.any():
        return False
    excess = sums - sizes * np.median(sums[sizes > 0] / sizes[sizes > 0])
    for partner in (0, 1, _SECTORS // 2):  # a sector alone, with its neighbour, and with the one opposite
        total, size = (v + np.roll(v, partner) if partner else v for v in (excess, sizes))
        if np.any(total > np.maximum(4.5 * noise * np.sqrt(size), 0.005 * abs(counts))):
            return True
    return False


def measure(picture: Picture, xy: Array, radius: float) -> Measurement | None:
    """None where the aperture leaves the frame or holds blank pixels."""
    pixels = picture.pixels
    if np.any(xy - radius < -0.5) or np.any(xy + radius > np.array(pixels.shape[::-1]) - 0.5):
        return None
    mask = CircularAperture(xy, radius).to_mask("exact")
    weights = mask.data[mask.data > 0]
    inside = mask.cutout(pixels)[mask.data > 0].astype(float)
    ring = CircularAnnulus(xy, *np.multiply(_SKY_RADII, max(radius, 2))).to_mask("center").get_values(pixels)
    ring = ring[np.isfinite(ring)].astype(float)
    if len(ring) < 10 or not np.isfinite(inside).all():
        return None
    # A clipped mean, as the median of whole counts is biased by up to half a count a pixel.
    clipped = sigma_clip(ring, sigma=3.5, maxiters=5, masked=False)
    sky, noise, area = clipped.mean(), clipped.std(ddof=1), weights.sum()
    counts = float(weights @ (inside - sky))
    variance = max(counts, 0) / (picture.gain or 1) + noise**2 * (weights @ weights + area**2 / len(clipped))
    peak = inside.max()
    flat_top = np.sum(inside == peak) >= 3 and peak - sky > 100 * noise > 0
    flags = SATURATED * bool(peak >= picture.saturation or flat_top)
    flags |= STAR_IN_APERTURE * _star_on_rim(pixels, xy, radius, noise, counts)
    return Measurement(counts, float(np.sqrt(variance)), flags)
