"""AstroImageJ's tables of aperture measurements."""

import re

import numpy as np

from glintpipe.inputs.photometry.textfile import TextFile
from glintpipe.inputs.tables.columns import ASIDE, match_columns
from glintpipe.inputs.tables.numbers import parse_numbers
from glintpipe.inputs.tables.table import TEXT, InputTable
from glintpipe.inputs.text import squash

_MARK = r"sourcesky(?:t\d+)?|relfluxt\d+"
_KNOWN_AS = {"Saturated": "saturated", "EXPTIME": "exposure_s", "EXPOSURE": "exposure_s", "FILTER": "filter"}
_TIMES = {"JD_UTC": "jd_utc", "J.D.-2400000": "jd-2400000", "HJD_UTC": "hjd", "BJD_TDB": "bjd"}  # the best first


def _flux_label(file: TextFile, labels: list[str]) -> str:
    """A zero point is that of counts. Without one, the ratio to the stars is the better measure."""
    mapped = match_columns(labels, file.reading, file.name, {})
    if chosen := [meaning.label for meaning in mapped if meaning.role == "flux"]:
        return chosen[0]
    keys = list(map(squash, labels))
    matches = (re.fullmatch(r"(?:sourcesky|relflux)(t\d+)", key) for key in keys)
    targets = list(dict.fromkeys(match[1].upper() for match in matches if match))
    suffix = f"_{file.choose(targets, targets[0])}" if targets else ""
    choices = [f"rel_flux{suffix}", f"Source-Sky{suffix}"]
    has_stars = any(re.fullmatch(r"totccnts|sourceskyc\d+", key) for key in keys)
    choices = choices if has_stars and file.reading.zero_point_mag is None else choices[::-1]
    return next((label for label in choices if squash(label) in keys), "")


def _own_saturation(table: InputTable, flux: str) -> None:
    """`Saturated` has the highest peak of any aperture that passed the warning level, so its least value bounds that.

    A target's counts are spoilt by its own peak only, and its ratio by the comparison stars' too.
    """
    aperture = flux.removeprefix("sourcesky").removeprefix("relflux")
    stars = [each for each in table.all(ASIDE) if "relflux" in flux and squash(each.meaning.label)[:5] == "peakc"]
    target = table.aside(f"peak{aperture}")
    column = table.find("saturated")
    if target is None or column is None or column.meaning.mapped or ("relflux" in flux and not stars):
        return
    highest, *peaks = (parse_numbers(table, each)[0] for each in (column, target, *stars))
    level = highest[highest > 0].min(initial=np.inf)
    column.cells = np.where((highest > 0) & ~(np.max(peaks, axis=0) < level), "yes", "no").astype(TEXT)


def read(file: TextFile) -> InputTable | None:
    if not (names := file.names(_MARK)):
        return None
    flux = squash(_flux_label(file, names.labels))
    keys = set(map(squash, names.labels))
    time = next((label for label in _TIMES if squash(label) in keys), "JD_UTC")
    error = flux.replace("relflux", "relfluxerr").replace("sourcesky", "sourceerror")
    known_as = {error: "flux_err", flux: "flux", time: _TIMES[time]} | _KNOWN_AS
    table = file.table("AstroImageJ", names, known_as, aside=r"(?i)peak.[TC]\d+")
    _own_saturation(table, flux)
    if flux.startswith("source") and any(len(set(column.cells.tolist())) > 1 for column in table.all("exposure")):
        table.warn("the exposure changes, and the counts were not divided by it")
    return table
