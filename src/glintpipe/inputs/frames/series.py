"""The photometry of one unbroken run of frames."""

from functools import lru_cache

import numpy as np

from glintpipe.data.arrays import FWHM_PER_SIGMA
from glintpipe.data.photometry import STAR_IN_APERTURE, Samples
from glintpipe.data.timescales import SECOND_US
from glintpipe.inputs.frames.acquire import acquire
from glintpipe.inputs.frames.aperture import ApertureSum, measure
from glintpipe.inputs.frames.follow import Follower
from glintpipe.inputs.frames.frame import Frame, FrameImage, direction_deg, load_image
from glintpipe.settings.reading import Reading

_APERTURE_FWHMS = 2.0  # holds all of a Gaussian image, so that seeing changes the counts little
_WCS_KEYS = ("crval1", "crval2", "crpix1", "crpix2")
_MOVED_FIELD_PX = 10  # a solved WCS would have followed this


def measure_series(frames: list[Frame], reading: Reading, name: str, warnings: list[str]) -> tuple[Samples, str]:
    """Return samples in counts, with NaN where a frame could not be measured, and a line on how it went."""

    @lru_cache(maxsize=1)
    def image(index: int) -> FrameImage:
        return load_image(frames[index], reading)

    count = len(frames)
    tai_us = np.array([frame.tai_us for frame in frames])
    time_s = (tai_us - tai_us[0]) / SECOND_US
    lock = acquire(lambda index: image(index).pixels, count, reading, name)
    radius = reading.aperture_px or _APERTURE_FWHMS * FWHM_PER_SIGMA * lock.sigma_px
    xy, radec = np.full((2, count, 2), np.nan)
    flags = np.zeros(count, np.uint8)
    drift_px = 0.0
    results: list[ApertureSum | None] = [None] * count
    for indices in (range(lock.index, -1, -1), range(lock.index, count)):
        if len(indices) == 1 and count > 1:
            continue  # the run in the other direction covers this frame
        follower = Follower(lock, radius, reading.search_px)
        for index in indices:
            detection = follower.look(image(index).pixels, time_s[index])
            flags[index] |= STAR_IN_APERTURE * detection.star_near
            drift_px += detection.drift_px
            if detection.xy is not None:
                xy[index] = detection.xy
                results[index] = measure(image(index), detection.xy, radius, lock.sigma_px)
                radec[index] = direction_deg(frames[index], image(index), detection.xy)
    seen = np.isfinite(xy[:, 0])
    # Centring on noise would bias a faint target upwards, so it is measured where its path says it is.
    for index in np.flatnonzero(~seen).tolist():
        place = [np.interp(time_s[index], time_s[seen], axis) for axis in xy[seen].T] if seen.any() else lock.xy
        results[index] = measure(image(index), np.array(place), radius, lock.sigma_px)
    if not seen.any():
        warnings.append("the target was seen in no frame, and was measured at `target_xy` throughout")
    if image(count - 1).gain is None:
        warnings.append("the headers give no gain, so errors assume one electron a count; set `gain_e_adu`")
    one_wcs = len({tuple(map(frame.header.text, _WCS_KEYS)) for frame in frames}) == 1
    if one_wcs and drift_px > _MOVED_FIELD_PX and np.isfinite(radec).any():
        warnings.append("all frames carry one WCS although the stars move, so no directions were taken from it")
        radec[:] = np.nan
    elif broken := sum(bool(frames[i].header.text("crval1")) for i in np.flatnonzero(seen & np.isnan(radec[:, 0]))):
        warnings.append(f"{broken} frame(s) have a WCS that cannot be used, and give no direction")
    flags |= np.array([result.flags if result else 0 for result in results], np.uint8)
    samples = Samples(
        tai_us=tai_us,
        flux=np.array([result.counts if result else np.nan for result in results]),
        flux_err=np.array([result.error if result and result.error > 0 else np.nan for result in results]),
        exposure_s=np.array([frame.exposure_s for frame in frames]),
        filter=np.array([(frame.header.text("filter") or "")[:64] for frame in frames]),
        flags=flags,
        radec_deg=radec,
    )
    start = f"[{lock.xy[0] + 1:.1f}, {lock.xy[1] + 1:.1f}]"
    return samples, f"from {start}, seen in {seen.sum()} of {count} frames, aperture radius {radius:.1f} px"
