"""Finding the sources in part of a frame, quickly enough to do it for every frame."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from glintpipe.data.arrays import Array, robust_sigma
from glintpipe.data.significance import DETECTION_SIGMAS

ROUND = 0.65  # a star's trail falls below this ratio of axes
_MOST_SOURCES = 300  # bounds the time that a crowded field takes
_SKY_BLOCK_PX = 32
BLANK_COUNTS = 1e30  # some programs mark a blank pixel with the largest float
# The limits below are empirical.
_HOT_PIXEL_SPREAD = 1.4  # a hot pixel has nearly all its 3 by 3 sum in one
_BRIGHT_RATIO = 10  # fainter sources give poor widths


@dataclass(frozen=True)
class Sources:
    """The sources in a frame, with the brightest first."""

    xy: Array  # (n, 2), pixels from 0
    height: Array  # of the smoothed peak
    roundness: Array  # minor over major axis
    sigma_px: Array  # of a Gaussian as wide as the minor axis

    def __len__(self) -> int:
        return len(self.height)

    def take(self, rows: Array | slice) -> "Sources":
        return Sources(self.xy[rows], self.height[rows], self.roundness[rows], self.sigma_px[rows])

    def distance_to(self, xy: Array) -> Array:
        return np.hypot(*(self.xy - xy).T)


def _without_sky(pixels: Array) -> Array:
    """Subtract a sky that is interpolated between the medians of blocks."""
    image = pixels.astype(np.float32)
    usable = np.abs(image) < BLANK_COUNTS
    if not usable.all():
        image[~usable] = np.median(image[usable]) if usable.any() else 0
    rows, columns = (max(size // _SKY_BLOCK_PX, 1) for size in image.shape)
    height, width = image.shape[0] // rows, image.shape[1] // columns
    blocks = image[: rows * height, : columns * width].reshape(rows, height, columns, width)[:, ::2, :, ::2]
    sky = ndimage.median_filter(np.median(blocks, axis=(1, 3)), 3, mode="nearest")

    def spread(size: int, count: int, step: int) -> Array:
        at = (np.arange(size) + 0.5) / step - 0.5
        return np.stack([np.interp(at, np.arange(count), knot) for knot in np.eye(count)], axis=1).astype(np.float32)

    return image - spread(image.shape[0], rows, height) @ sky @ spread(image.shape[1], columns, width).T


def _shapes(image: Array, y: Array, x: Array, sigma_px: float) -> tuple[Array, Array, Array, Array]:
    """Measure centroids, axis ratios and widths in a Gaussian window, and whether each peak is more than a pixel."""
    window = 2 * sigma_px
    half = int(np.ceil(5 * sigma_px))
    steps = np.arange(-half, half + 1)
    dy = steps[None, :, None]
    dx = steps[None, None, :]
    stamps = np.pad(image, half)[y[:, None, None] + half + dy, x[:, None, None] + half + dx].astype(float)
    core = stamps[:, half - 1 : half + 2, half - 1 : half + 2].reshape(-1, 9)
    is_wide = core.sum(axis=1) > _HOT_PIXEL_SPREAD * core.max(axis=1)
    cx, cy = np.zeros((2, len(x), 1, 1))
    for _ in range(5):
        weighted = stamps * np.exp(-0.5 * ((dx - cx) / window) ** 2) * np.exp(-0.5 * ((dy - cy) / window) ** 2)
        weighted /= np.maximum(weighted.sum(axis=(1, 2), keepdims=True), 1e-30)
        cx, cy = ((weighted * d).sum(axis=(1, 2), keepdims=True).clip(-half, half) for d in (dx, dy))
    xx, yy, xy = ((weighted * a * b).sum(axis=(1, 2)) for a, b in ((dx - cx,) * 2, (dy - cy,) * 2, (dx - cx, dy - cy)))
    split = np.hypot((xx - yy) / 2, xy)
    minor, major = (np.clip((xx + yy) / 2 + sign * split, 0.01, 1e6) for sign in (-1, 1))
    unwindowed = 1 / np.maximum(1 / minor - 1 / window**2, 0.25 / window**2)
    return np.column_stack([x + cx.ravel(), y + cy.ravel()]), np.sqrt(minor / major), np.sqrt(unwindowed), is_wide


def find_sources(pixels: Array, sigma_px: float, around: Array | None = None, reach_px: float = 0) -> Sources:
    """Find the peaks in the whole frame, or within `reach_px` of a point. `sigma_px` is a point source's width."""
    corner = np.zeros(2, int)
    if around is not None:
        corner = np.clip(around - reach_px, 0, np.maximum(np.array(pixels.shape[::-1]) - 8, 0)).astype(int)
        far = np.maximum(around + reach_px, corner + 8).astype(int)
        pixels = pixels[corner[1] : far[1], corner[0] : far[0]]
    image = _without_sky(pixels)
    smooth = ndimage.gaussian_filter(image, sigma_px, mode="constant", truncate=3)
    sample = smooth[::3, ::3]
    floor = np.median(sample) + max(DETECTION_SIGMAS * robust_sigma(sample), 1e-6 * smooth.max())
    y, x = np.nonzero((smooth > floor) & (smooth == ndimage.maximum_filter(smooth, 2 * round(sigma_px) + 3)))
    # In a crowded field, what lies near the target matters more than what is bright.
    nearness = 1 if around is None else 1 + np.hypot(x + corner[0] - around[0], y + corner[1] - around[1]) ** 2
    kept = np.argsort(-smooth[y, x] / nearness, kind="stable")[:_MOST_SOURCES]
    kept = kept[np.argsort(-smooth[y, x][kept], kind="stable")]
    y = y[kept]
    x = x[kept]
    xy, roundness, width, is_wide = _shapes(image, y, x, sigma_px)
    # A saturated top has several equal peaks, which settle on one centre.
    apart = np.linalg.norm(xy[:, None] - xy[None], axis=-1)
    is_first = ~np.tril(apart < 2 * sigma_px, -1).any(axis=1)
    return Sources(xy + corner, smooth[y, x].astype(float), roundness, width).take(is_wide & is_first)


def point_width(pixels: Array, around: Array | None) -> float:
    """Measure a point source's sigma in pixels, on the brightest sources. A trail is as wide as a point."""
    sigma_px = 1.5
    for _ in range(3):
        sources = find_sources(pixels, sigma_px, around, 200)
        bright = sources.sigma_px[sources.height >= sources.height[:1].sum() / _BRIGHT_RATIO]
        if len(bright):
            sigma_px = float(np.clip(np.median(bright), 0.7, 8))
    return sigma_px
