"""PyMovie's CSV files. An aperture's `signal` is free of the background, and its `appsum` is not."""

from glintpipe.data.photometry import Photometry
from glintpipe.inputs.photometry.measurements import photometry_from
from glintpipe.inputs.photometry.textfile import TextFile
from glintpipe.inputs.tables.layout import labels_in

_NAMES = r"FrameNum\s*,\s*timeInfo"


def recognises(file: TextFile) -> bool:
    return file.find_line(_NAMES) is not None


def read(file: TextFile) -> Photometry:
    line = file.find_line(_NAMES) or 1
    labels, known_as = labels_in(file.head[line - 1], ","), {"timeInfo": "time_utc"}
    apertures = [label.removeprefix("signal-") for label in labels if label.startswith("signal-")]
    if apertures and "flux" not in file.reading.columns:
        known_as[f"signal-{file.choose(apertures)}"] = "flux"
    table = file.table(file.own_layout(line, ",", labels, known_as))
    table.header.add("date", table.header.text("dateatframe0"))
    return photometry_from(table, "PyMovie")
