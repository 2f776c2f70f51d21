"""A text file of photometry, as each format's module sees it."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from glintpipe.errors import InputError
from glintpipe.inputs.limits import check_rows
from glintpipe.inputs.orbits.read import holds_elements
from glintpipe.inputs.photometry.labels import which_object
from glintpipe.inputs.tables.columns import ASIDE, Meaning, match_columns, missing_columns
from glintpipe.inputs.tables.delimited import read_table
from glintpipe.inputs.tables.headers import Header
from glintpipe.inputs.tables.layout import Layout, find_layout, labels_in
from glintpipe.inputs.tables.table import TEXT, Column, InputTable
from glintpipe.inputs.text import ASSUMED_ENCODING, plain_characters, quoted, read_decoded, squash
from glintpipe.settings.reading import Reading

_HEAD_CHARACTERS = 50_000  # some hundreds of lines, which is more than any format's header


class TextFile:
    def __init__(self, path: Path, reading: Reading, name: str) -> None:
        text, self.encoding = read_decoded(path, name, reading.encoding)
        self.text = plain_characters(text)
        self.reading = reading
        self.name = name
        if not self.text or self.text.isspace():
            raise InputError(name, "the file is empty")

    @cached_property
    def layout(self) -> Layout:
        try:
            return find_layout(self.text, self.reading, self.name)
        except InputError as error:
            if holds_elements(self.text):
                cause = "it holds orbital elements, not photometry; list it under `elements`"
                raise InputError(self.name, cause) from None
            if self.encoding != ASSUMED_ENCODING:
                raise
            cause = f"{error.cause}; the text is not UTF-8, so `encoding` may be needed"
            raise InputError(self.name, cause, error.line) from None

    @cached_property
    def labels(self) -> list[str]:
        """The columns' names; none if the general rules find no table."""
        with suppress(InputError):
            return self.layout.labels
        return []

    @cached_property
    def head(self) -> list[str]:
        """The first lines, by which a format knows its files."""
        return self.text[:_HEAD_CHARACTERS].split("\n")

    def find_line(self, pattern: str) -> int | None:
        """Return the number of the first line of `head` that starts so."""
        return next((number for number, line in enumerate(self.head, 1) if re.match(pattern, line)), None)

    def names(self, *marks: str) -> Layout | None:
        """Find the line of column names among which each pattern fits one, without case or punctuation."""
        for number, line in enumerate(self.head, 1):
            if not re.search(marks[0], squash(line)):
                continue
            for delimiter in "\t;,":
                labels = labels_in(line, delimiter)
                keys = list(map(squash, labels))
                if len(keys) > 1 and all(any(re.fullmatch(mark, key) for key in keys) for mark in marks):
                    return Layout(number, delimiter, labels)
        return None

    def choose(self, names: Sequence[str], usual: str | None = None) -> str:
        """Pick the wanted one of the objects that stand side by side."""
        wanted = self.reading.select_object
        if wanted is None and (usual or len(names) == 1):
            return usual or names[0]
        if str(wanted) in names:
            return str(wanted)
        raise which_object(self.name, names, wanted)

    def table_of(self, format_name: str, lines: Sequence[int], columns: Mapping[str, ArrayLike]) -> InputTable:
        """Make the table of a format that has no plain one, from columns under our names and each row's line."""
        check_rows(len(lines), self.name)
        cells = [np.array(each) for each in columns.values()]
        cells = [each.astype(TEXT) if each.dtype.kind == "U" else each for each in cells]
        found = [Column(each, cells[each.index]) for each in match_columns(list(columns), self.reading, self.name)]
        places = np.array(lines, np.int64)
        return InputTable(self.name, self.reading, Header(), found, places, "line", format_name, list(columns))

    def table(
        self, format_name: str, layout: Layout, known_as: Mapping[str, str] | None = None, aside: str = ""
    ) -> InputTable:
        """Read the rows. The text is then let go, as it may be gigabytes.

        `known_as` has our name for each label that the format uses, and the config's `columns` outrank it.
        Columns whose labels fit the pattern `aside` are read too, for the format's own use.
        """
        labels = layout.labels
        meanings = layout.meanings if known_as is None else match_columns(labels, self.reading, self.name, known_as)
        if not layout.meanings and (problem := missing_columns(meanings, labels)):
            raise InputError(self.name, problem, layout.line)
        own = [Meaning(ASIDE, label, k) for k, label in enumerate(labels) if aside and re.fullmatch(aside, label)]
        table = read_table(self.text, replace(layout, meanings=meanings + own), self.reading, self.name)
        del self.text
        table.format = format_name
        table.how_read["encoding"] = self.encoding
        named = (*table.all("filter"), *table.all("channel"), *table.all("track"))
        for column in named if self.encoding == ASSUMED_ENCODING else ():
            if label := next((cell for cell in column.cells.tolist() if not cell.isascii()), None):
                table.warn(
                    f"the text is not UTF-8, and was read as cp1252; if {quoted(label)} is wrong, set `encoding`"
                )
        return table
