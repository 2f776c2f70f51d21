"""Tangra's CSV exports: tables of settings and of objects, then a row for each frame. They hold no date."""

import re
from dataclasses import replace

from glintpipe.data.photometry import Photometry
from glintpipe.errors import InputError
from glintpipe.inputs.photometry.measurements import photometry_from
from glintpipe.inputs.photometry.textfile import TextFile
from glintpipe.inputs.tables.columns import Meaning, squash
from glintpipe.inputs.tables.numbers import parse_numbers
from glintpipe.inputs.tables.table import InputTable

_MARKS = ("frameno|binno", r"time\w*", r"(?:signal|signalminusbackground|magnitude)\d+")
_MEASURES = {"Magnitude": "mag", "SignalMinusBackground": "flux", "Signal": "flux"}


def recognises(file: TextFile) -> bool:
    return file.names(*_MARKS) is not None


def _less_background(table: InputTable) -> None:
    backgrounds = {squash(column.meaning.label): column for column in table.all("background")}
    table.columns = [column for column in table.columns if column.meaning.role != "background"]
    for column in (column for column in table.all("flux") if re.match(r"signal\d", squash(column.meaning.label))):
        if (background := backgrounds.get(squash(column.meaning.label).replace("signal", "background"))) is None:
            raise InputError(table.name, f"{column.meaning.label!r} includes the sky, and its background is missing")
        column.cells = parse_numbers(table, column)[0] - parse_numbers(table, background)[0]
        table.how_read["background"] = f"{background.meaning.label} was subtracted"


def read(file: TextFile) -> Photometry:
    names = file.names(*_MARKS)
    assert names is not None
    labels = names.labels
    above = "\n".join(file.head[: names.line - 1])
    numbers = list(dict.fromkeys(found[1] for label in labels if (found := re.search(r"\((\d+)\)$", label))))
    target = re.search(r"(?m)^\W?(\d+)\W+OccultedStar", above)
    number = file.choose(numbers, target[1] if target else None) if numbers else ""
    known_as = {f"{measure} ({number})": role for measure, role in _MEASURES.items()}
    known_as |= {label: label for label in labels if squash(label).startswith("time")}
    layout = file.own_layout(*names, known_as)
    skies = [Meaning("background", each, k) for k, each in enumerate(labels) if squash(each).startswith("background")]
    table = file.table(replace(layout, meanings=layout.meanings + skies))
    table.header.entries.clear()  # the titles' colons mark no keys
    _less_background(table)
    if re.search("(?i)not applied", above):
        table.warn("Tangra did not correct these times for the camera's delay")
    return photometry_from(table, "Tangra")
