"""AstroImageJ's tables of aperture measurements."""

import re

from glintpipe.data.photometry import Photometry
from glintpipe.inputs.photometry.measurements import photometry_from
from glintpipe.inputs.photometry.textfile import TextFile
from glintpipe.inputs.tables.columns import match_columns
from glintpipe.inputs.tables.layout import labels_in

_NAMES = r".*\b(?:Source-Sky|rel_flux_T\d)"
_KNOWN_AS = {"Saturated": "saturated", "EXPTIME": "exposure_s", "EXPOSURE": "exposure_s", "FILTER": "filter"}
_TIMES = {"JD_UTC": "jd_utc", "J.D.-2400000": "jd-2400000", "HJD_UTC": "hjd", "BJD_TDB": "bjd"}  # the best first


def recognises(file: TextFile) -> bool:
    return file.find_line(_NAMES) == 1


def _flux_label(file: TextFile, labels: list[str]) -> str:
    """A zero point is that of counts. Without one, the ratio to the stars is the better measure."""
    mapped = match_columns(labels, file.reading, file.name, {})
    if chosen := [meaning.label for meaning in mapped if meaning.role == "flux"]:
        return chosen[0]
    targets = list(dict.fromkeys(found[1] for label in labels if (found := re.search(r"_(T\d+)$", label))))
    suffix = f"_{file.choose(targets, targets[0])}" if targets else ""
    choices = [f"rel_flux{suffix}", f"Source-Sky{suffix}"]
    has_stars = "tot_C_cnts" in labels or any(re.search(r"_C\d+$", label) for label in labels)
    choices = choices if has_stars and file.reading.zero_point_mag is None else choices[::-1]
    return next((label for label in choices if label in labels), "")


def read(file: TextFile) -> Photometry:
    delimiter = max("\t,", key=file.head[0].count)
    labels = labels_in(file.head[0], delimiter)
    flux, time = _flux_label(file, labels), next((label for label in _TIMES if label in labels), "JD_UTC")
    error = flux.replace("rel_flux", "rel_flux_err").replace("Source-Sky", "Source_Error")
    known_as = {error: "flux_err", flux: "flux", time: _TIMES[time]} | _KNOWN_AS
    known_as.pop("", None)  # the first column has no name
    table = file.table(file.own_layout(1, delimiter, labels, known_as))
    if flux.startswith("Source") and any(len(set(column.cells.tolist())) > 1 for column in table.all("exposure")):
        table.warn(f"the exposure changes, and the counts in {flux!r} were not divided by it")
    return photometry_from(table, "AstroImageJ")
