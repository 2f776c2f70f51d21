"""Muniwin's light curves: a line of names, a line of free text, and the rows."""

import re

import numpy as np

from glintpipe.data.photometry import Photometry
from glintpipe.inputs.photometry.measurements import photometry_from
from glintpipe.inputs.photometry.textfile import TextFile
from glintpipe.inputs.tables.layout import labels_in

_KNOWN_AS = {"JD": "jd", "JDHEL": "hjd", "V-C": "mag", "V": "mag", "s1": "mag_err"}
_NO_ERROR_MAG = "9.9999"


def recognises(file: TextFile) -> bool:
    return file.find_line(r"#?\s*JD(?:HEL)?[ ,\t]+V(?:-C)?[ ,\t]+s1\b") == 1


def read(file: TextFile) -> Photometry:
    names, remark = [*file.head, ""][:2]
    delimiter = "," if "," in names else " "
    has_remark = not re.match(r"\s*\d", remark)
    table = file.table(file.own_layout(1 + has_remark, delimiter, labels_in(names, delimiter), _KNOWN_AS))
    if has_remark:
        for part in remark.split(","):
            table.header.add_line(0, part)
    for column in table.all("mag_err"):
        column.cells[np.strings.startswith(column.cells, _NO_ERROR_MAG)] = ""
    table.differential = True
    return photometry_from(table, "Muniwin")
