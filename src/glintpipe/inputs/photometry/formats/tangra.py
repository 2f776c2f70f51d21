"""Tangra's CSV exports: tables of settings and of objects, then a row for each frame. They hold no date."""

import re
from dataclasses import replace

import numpy as np

from glintpipe.data.timescales import DAY_S
from glintpipe.errors import InputError
from glintpipe.inputs.photometry.textfile import TextFile
from glintpipe.inputs.tables.numbers import parse_numbers
from glintpipe.inputs.tables.table import TEXT, Column, InputTable
from glintpipe.inputs.text import squash
from glintpipe.inputs.time.zones import microseconds

_MARKS = ("frameno|binno", r"time\w*", r"(?:signal|signalminusbackground|(?:binned)?magnitude|binnedmeasure?ment)\d+")
_MEASURES = {"Magnitude": "mag", "SignalMinusBackground": "flux", "Signal": "flux"}
_MEASURES |= {
    "Binned Magnitude": "mag",
    "Binned Measurment": "flux",
    "Binned Measurement": "flux",
}  # Tangra misspells it


def _less_background(table: InputTable) -> None:
    for column in (column for column in table.all("flux") if re.match(r"signal\d", squash(column.meaning.label))):
        if (background := table.aside(squash(column.meaning.label).replace("signal", "background"))) is None:
            raise InputError(table.name, f"{column.meaning.label!r} includes the sky, and its background is missing")
        column.cells = parse_numbers(table, column)[0] - parse_numbers(table, background)[0]
        table.how_read["background"] = f"{background.meaning.label} was subtracted"


def _as_clock(table: InputTable, column: Column) -> None:
    """`Days UT` is the time of day as a fraction, which returns to zero at midnight."""
    days = parse_numbers(table, column)[0]
    clocks = np.datetime_as_string(microseconds(days, DAY_S).astype("datetime64[us]")).astype(TEXT)
    clocks = np.strings.replace(clocks, "1970-01-01T", "")
    column.cells = np.where((days >= 0) & (days < 1), clocks, np.where(days == 1, "24:00:00", column.cells))
    column.meaning = replace(column.meaning, unit="")


def read(file: TextFile) -> InputTable | None:
    if not (names := file.names(*_MARKS)):
        return None
    labels = names.labels
    above = "\n".join(file.head[: names.line - 1])
    numbers = list(dict.fromkeys(found[1] for label in labels if (found := re.search(r"\((\d+)\)$", label))))
    target = re.search(r"(?m)^\W?(\d+)\W+OccultedStar", above)
    number = file.choose(numbers, target[1] if target else None) if numbers else ""
    known_as = {f"{measure} ({number})": role for measure, role in _MEASURES.items()}
    known_as |= {label: label for label in labels if squash(label).startswith("time")}
    table = file.table("Tangra", names, known_as, aside="(?i)background.*")
    table.header.entries.clear()  # the titles' colons mark no keys
    _less_background(table)
    for column in (column for column in table.all("time") if "daysut" in squash(column.meaning.label)):
        _as_clock(table, column)
    binned = re.search(r"Binned Measure?ment = (\w+)", above)
    if binned and table.all("flux") and binned[1] != "SignalMinusBackground":
        table.warn(f"the bins hold {binned[1]}, which is not the signal less the background; export that instead")
    if re.search("(?i)not applied", above):
        table.warn("Tangra did not correct these times for the camera's delay")
    return table
