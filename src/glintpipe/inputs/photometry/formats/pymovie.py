"""PyMovie's CSV files. An aperture's `signal` is free of the background, and its `appsum` is not."""

import re

from glintpipe.data.photometry import Photometry
from glintpipe.inputs.photometry.measurements import photometry_from
from glintpipe.inputs.photometry.textfile import TextFile

_MARKS = ("framenum", "timeinfo")


def recognises(file: TextFile) -> bool:
    return file.names(*_MARKS) is not None


def read(file: TextFile) -> Photometry:
    names = file.names(*_MARKS)
    assert names is not None
    known_as = {"timeInfo": "time_utc"}
    apertures = [found[1] for label in names.labels if (found := re.fullmatch(r"(?i)signal[- ](.+)", label))]
    if apertures and "flux" not in file.reading.columns:
        known_as[f"signal-{file.choose(apertures)}"] = "flux"
    table = file.table(file.own_layout(*names, known_as))
    table.header.add("date", table.header.text("dateatframe0"))
    return photometry_from(table, "PyMovie")
