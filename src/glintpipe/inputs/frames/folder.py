"""A folder of FITS frames, or a lone frame, to photometry."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from glintpipe.data.photometry import PASS_GAP_US, Photometry, Samples, flux_from_mag
from glintpipe.data.timescales import format_utc
from glintpipe.errors import InputError
from glintpipe.inputs.frames.frame import Frame, read_frame
from glintpipe.inputs.limits import FEW_DAMAGED, MOST_FAULTS_NAMED
from glintpipe.inputs.photometry.calibration import NO_ZERO_POINT, zero_point
from glintpipe.inputs.photometry.measurements import described
from glintpipe.inputs.tables import headers
from glintpipe.inputs.tables.table import InputTable
from glintpipe.inputs.text import is_fits
from glintpipe.settings.reading import Reading

_FITS_SUFFIXES = {".fits", ".fit", ".fts", ".fz"}
_MOST_BAD_SHARE = 0.1  # more points to a setting, not to the frames


def files_in(folder: Path, name: str) -> dict[str, Path]:
    try:
        paths = sorted(path for path in folder.iterdir() if path.is_file() and not path.name.startswith("."))
    except OSError as error:
        raise InputError(name, f"it cannot be read: {error.strerror}") from None
    return {f"{name.rstrip('/')}/{path.name}": path for path in paths}


def _frames_in(files: dict[str, Path], reading: Reading, name: str, warnings: list[str]) -> list[Frame]:
    """Return the light frames in time order. A few damaged ones are left out with a warning."""
    frames, problems = [], []
    for file_name, path in files.items():
        try:
            if not is_fits(path, file_name):
                if _FITS_SUFFIXES & set(map(str.lower, path.suffixes)):
                    raise InputError(file_name, "it is empty, or not a FITS file")
            elif frame := read_frame(path, reading, file_name):
                frames.append(frame)
        except InputError as error:
            problems.append(error)
    too_many = len(problems) > max(FEW_DAMAGED, _MOST_BAD_SHARE * len(frames))
    if problems and (len(problems) >= len(frames) or too_many):
        raise problems[0]
    if not frames:
        mend = "list tables by a pattern such as `folder/*.csv`, not by folder"
        raise InputError(name, f"there are no FITS image frames here other than darks, flats and biases; {mend}")
    warnings += [f"left out {problem}" for problem in problems[:MOST_FAULTS_NAMED]]
    if len(problems) > MOST_FAULTS_NAMED:
        warnings.append(f"left out {len(problems) - MOST_FAULTS_NAMED} more frames")
    return sorted(frames, key=lambda frame: frame.tai_us)


def _per_second(samples: Samples, frames: list[Frame], reading: Reading, warnings: list[str]) -> Samples:
    """Turn counts into flux. The zero point is the magnitude of one count a second."""
    zero_points = [zero_point(reading, frame.header) for frame in frames]
    known = [value for value in zero_points if value is not None]
    exposure_s = np.array([frame.exposure_s for frame in frames])
    if not known:
        warnings.append(NO_ZERO_POINT)
    elif reading.zero_point_mag is None:
        warnings.append("the headers' zero point was taken to hold for one count a second; else set `zero_point_mag`")
    if np.isnan(exposure_s).any():
        warnings.append("frames with no EXPTIME were taken to last one second; set `exposure_s`")
    usual = float(np.median(known)) if known else 0.0
    zero_points = [usual if value is None else value for value in zero_points]
    scale = flux_from_mag(np.array(zero_points)) / np.nan_to_num(exposure_s, nan=1)
    return replace(samples.scaled(scale), relative=np.full(len(frames), not known))


def _described(samples: Samples, frames: list[Frame], reading: Reading, name: str, warnings: list[str]) -> Photometry:
    """The first frame speaks for all, except that each may bring its own elements."""
    table = InputTable(name, reading, frames[0].header, [], np.array([1]), "header", "FITS frames", warnings=warnings)
    own_sets = {frame.header.text(*headers.TLE_FIRST): frame.header for frame in frames}.values()
    table.elements = tuple(one for header in own_sets for one in headers.elements_of(header, name, warnings))
    return described(table, samples)


def read_frames(files: dict[str, Path], reading: Reading, name: str) -> Photometry:
    """Measure the target in every frame. `files` are by the names that stand for them in messages."""
    from glintpipe.inputs.frames.series import measure_series  # noqa: PLC0415 - a plan reads only the headers

    warnings: list[str] = []
    frames = _frames_in(files, reading, name, warnings)
    warnings += [warning for frame in frames for warning in frame.warnings][:1]
    site = headers.site_of(frames[0].header, name, warnings)
    gaps = np.flatnonzero(np.diff([frame.tai_us for frame in frames]) > PASS_GAP_US) + 1
    parts, targets, problems = [], [], []
    for run in (frames[start:end] for start, end in pairwise([0, *gaps, len(frames)])):
        try:
            with np.errstate(all="ignore"):  # absurd pixels end as NaN, and their frames are left out below
                samples, target = measure_series(run, reading, name, warnings)
        except InputError as error:
            where = f" at {site.latitude_deg:.4f} N, {site.longitude_deg:.4f} E" if site else ""
            problems.append(InputError(error.source, f"{error.cause} (taken {format_utc(run[0].tai_us)}{where})"))
            continue
        if (lost := np.flatnonzero(~np.isfinite(samples.flux))).size:
            cause = f"the aperture leaves the image or holds blank pixels in {len(lost)} frame(s)"
            problems.append(InputError(name, f"{cause}, from {run[lost[0]].path.name}; see `aperture_px`"))
        parts.append(_per_second(samples, run, reading, warnings).take(np.isfinite(samples.flux)))
        targets.append(target)
    if not sum(map(len, parts)):
        raise problems[0]
    warnings += [f"left out frames: {problem.cause}" for problem in problems]
    photometry = _described(Samples.join(parts), frames, reading, name, warnings)
    calibration = "apparent, with a zero point" if photometry.samples.relative is None else "relative, as it is a flux"
    how_read = {"time": frames[0].how_timed, "target": "; ".join(targets), "calibration": calibration}
    return replace(photometry, how_read=how_read | photometry.how_read)


def survey_frames(folder: Path, reading: Reading, name: str) -> Photometry:
    """Read the headers alone. No flux is measured, and each sample's channel is its frame's name."""
    warnings: list[str] = []
    frames = _frames_in(files_in(folder, name), reading, name, warnings)
    times, names = np.array([frame.tai_us for frame in frames]), np.array([frame.name for frame in frames])
    return _described(Samples(times, np.zeros(len(frames)), channel=names), frames, reading, name, warnings)
