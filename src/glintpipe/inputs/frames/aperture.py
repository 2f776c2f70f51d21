"""Counts in a circular aperture, less the sky around it."""

from dataclasses import dataclass

import numpy as np
from photutils.aperture import CircularAperture
from scipy import ndimage

from glintpipe.data.arrays import Array, robust_sigma
from glintpipe.data.photometry import SATURATED, STAR_IN_APERTURE
from glintpipe.data.significance import DETECTION_SIGMAS
from glintpipe.inputs.frames.frame import FrameImage
from glintpipe.inputs.frames.sources import BLANK_COUNTS

_RIM_RADIUS = 1.8  # in aperture radii
_SKY_RADII = (2.0, 4.0)
_SECTORS = 12
_FEWEST_SKY_PIXELS = 10  # a plane and the scatter about it take four
_STARRY_SIGMAS = 3.5  # empirical: in the blurred annulus, which has few independent cells
_WINGS_SHARE = 0.005  # of the counts, empirical: a bright target's own wings are this uneven
_OFF_CENTRE_SHARE = 0.03  # of the counts, empirical: an error of the centre makes the sides differ as much
_LEAST_SATURATED_SIGMAS = 100  # in a faint source, equal pixels are chance
_WIDE_APERTURE_SIGMAS = 4  # only then is the skirt flat enough to compare its sides


@dataclass(frozen=True)
class ApertureSum:
    counts: float
    error: float
    flags: int


def _fit_sky(stamp: Array, dx: Array, dy: Array, annulus: Array, blur_px: float) -> tuple[Array, Array]:
    """Return the stamp less a plane fitted to the sky annulus, and the annulus's pixels that are free of stars.

    A fit is used because the median of whole counts is biased by up to half a count a pixel.
    """
    residual = stamp - np.median(stamp[annulus])
    clear = annulus
    cover = np.maximum(ndimage.gaussian_filter(annulus.astype(float), blur_px), 1e-3)
    for _ in range(3):
        # A faint trail hides in the noise of single pixels, so it is looked for in the blurred annulus.
        blurred = ndimage.gaussian_filter(np.where(annulus, residual, 0), blur_px) / np.sqrt(cover)
        starry = annulus & (np.abs(blurred - np.median(blurred[clear])) > _STARRY_SIGMAS * robust_sigma(blurred[clear]))
        kept = annulus & ~ndimage.binary_dilation(starry, iterations=max(round(1.5 * blur_px), 1))
        kept &= np.abs(residual) <= max(DETECTION_SIGMAS * residual[clear].std(), 1e-30)
        clear = kept if kept.sum() >= _FEWEST_SKY_PIXELS else clear
        plane = np.linalg.lstsq(np.column_stack([np.ones(clear.sum()), dx[clear], dy[clear]]), residual[clear])[0]
        residual = residual - plane[0] - plane[1] * dx - plane[2] * dy
    return residual, clear


def _by_sector(values: Array, angles: Array) -> tuple[Array, Array]:
    """Return each sector's number of pixels, and their sum."""
    sector = (angles / (2 * np.pi) * _SECTORS + _SECTORS).astype(int) % _SECTORS
    return np.bincount(sector, minlength=_SECTORS), np.bincount(sector, values, _SECTORS)


def _is_lopsided(values: Array, angles: Array, noise: float, counts: float) -> bool:
    """A trail, or a star beside the target, lights some sectors of the rim. A glint lights them all alike."""
    sizes, sums = _by_sector(values, angles)
    if not sizes.any():
        return False
    excess = sums - sizes * np.median(sums[sizes > 0] / sizes[sizes > 0])
    for partner in (0, 1, _SECTORS // 2):  # a sector alone, with its neighbour, and with the one opposite
        total, size = (v + np.roll(v, partner) if partner else v for v in (excess, sizes))
        if np.any(total > np.maximum(DETECTION_SIGMAS * noise * np.sqrt(size), _WINGS_SHARE * abs(counts))):
            return True
    return False


def _has_companion(values: Array, angles: Array, noise: float, counts: float) -> bool:
    """Within the aperture the target may be elongated, but its opposite sides match."""
    sizes, sums = _by_sector(values, angles)
    means = sums / np.maximum(sizes, 1)
    excess = (means - np.roll(means, _SECTORS // 2)) * sizes
    allowed = np.maximum(DETECTION_SIGMAS * noise * np.sqrt(2 * sizes), _OFF_CENTRE_SHARE * abs(counts))
    return bool(np.any(excess > allowed))


def measure(image: FrameImage, xy: Array, radius: float, sigma_px: float) -> ApertureSum | None:
    """Measure the target. Return None where the aperture leaves the frame or holds blank pixels."""
    if np.any(xy - radius < -0.5) or np.any(xy + radius > np.array(image.pixels.shape[::-1]) - 0.5):
        return None
    inner, outer = np.multiply(_SKY_RADII, max(radius, 2))
    x0, y0 = np.maximum(xy - outer, 0).astype(int)
    x1, y1 = (xy + outer + 2).astype(int)
    stamp = image.pixels[y0:y1, x0:x1].astype(float)
    dy, dx = np.indices(stamp.shape) + np.array([y0 - xy[1], x0 - xy[0]])[:, None, None]
    distance = np.hypot(dx, dy)
    usable = np.abs(stamp) < BLANK_COUNTS
    weights = CircularAperture(xy - (x0, y0), radius).to_mask(method="exact").to_image(stamp.shape)
    inside = weights > 0
    annulus = (distance >= inner) & (distance <= outer) & usable
    if annulus.sum() < _FEWEST_SKY_PIXELS or not usable[inside].all():
        return None
    residual, clear = _fit_sky(stamp, dx, dy, annulus, max(sigma_px, 1))
    noise = residual[clear].std(ddof=3)
    weights = weights[inside]
    counts = float(weights @ residual[inside])
    sky_variance = noise**2 * (weights @ weights + weights.sum() ** 2 / clear.sum())
    peak = stamp[inside].max()
    flat_top = np.sum(stamp[inside] == peak) >= 3 and residual[inside].max() > _LEAST_SATURATED_SIGMAS * noise > 0
    rim = (distance >= radius) & (distance <= _RIM_RADIUS * radius) & usable
    flags = SATURATED * bool(peak >= image.saturation or flat_top)
    angles = np.arctan2(dy, dx)
    skirt = (distance >= radius / 2) & (distance < radius)
    disturbed = _is_lopsided(residual[rim], angles[rim], noise, counts)
    # A saturated core gives too poor a centre, and a tight aperture too steep a skirt, to compare sides.
    if not flags and radius >= _WIDE_APERTURE_SIGMAS * sigma_px:
        disturbed |= _has_companion(residual[skirt], angles[skirt], noise, counts)
    flags |= STAR_IN_APERTURE * disturbed
    return ApertureSum(counts, float(np.sqrt(max(counts, 0) / (image.gain or 1) + sky_variance)), flags)
