"""The AAVSO's Extended reports: fifteen fields in a fixed order, under a few `#KEY=value` lines."""

from dataclasses import replace

import numpy as np

from glintpipe.data.photometry import Photometry
from glintpipe.errors import InputError
from glintpipe.inputs.photometry.measurements import photometry_from
from glintpipe.inputs.photometry.textfile import TextFile
from glintpipe.inputs.tables.columns import Meaning
from glintpipe.inputs.text import quoted

_FIELDS = "NAME DATE MAG MERR FILT TRANS MTYPE CNAME CMAG KNAME KMAG AMASS GROUP CHART NOTES"
_KNOWN_AS = {"NAME": "object", "MAG": "mag", "MERR": "mag_err", "FILT": "filter"}


def recognises(file: TextFile) -> bool:
    return file.find_line(r"(?i)\s*#\s*TYPE\s*=\s*EXTENDED") is not None


def _stated(file: TextFile, key: str, usual: str) -> str:
    line = file.find_line(rf"(?i)\s*#\s*{key}\s*=\s*\S")
    return file.head[line - 1].partition("=")[2].strip().lower() if line else usual


def read(file: TextFile) -> Photometry:
    labels = _FIELDS.split()
    said = _stated(file, "DELIM", ",")
    delimiter = {"comma": ",", "tab": "\t"}.get(said, said)
    time = "time_utc" if _stated(file, "DATE", "jd") == "excel" else "jd"
    if len(delimiter) != 1:
        raise InputError(file.name, f"#DELIM is {quoted(said)}, and must be one character, comma or tab")
    above = (file.find_line(r"\s*[^#\s].*\d") or len(file.head) + 1) - 1
    layout = file.own_layout(above, delimiter, labels, _KNOWN_AS | {"DATE": time})
    table = file.table(replace(layout, meanings=[*layout.meanings, Meaning("kind", "MTYPE", labels.index("MTYPE"))]))
    table.reading = replace(table.reading, date_order=table.reading.date_order or "mdy")
    table.differential = np.strings.upper(table.columns.pop().cells) == "DIF"
    for column in table.all("mag"):
        limits = np.strings.startswith(column.cells, "<") | np.strings.startswith(column.cells, ">")
        column.cells[limits] = ""
        if limits.any():
            table.how_read["limits"] = f"{limits.sum()} rows, left out"
    return photometry_from(table, "AAVSO Extended")
