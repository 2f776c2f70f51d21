"""A text file of photometry, as each format's module sees it."""

from contextlib import suppress
from functools import cached_property
from pathlib import Path

from glintpipe.errors import InputError
from glintpipe.inputs.orbits.read import holds_elements
from glintpipe.inputs.tables.delimited import read_table
from glintpipe.inputs.tables.layout import Layout, find_layout
from glintpipe.inputs.tables.table import Table
from glintpipe.inputs.text import ASSUMED_ENCODING, plain_characters, quoted, read_decoded
from glintpipe.settings.reading import Reading


def _doubt_labels(table: Table) -> None:
    for column in (*table.all("filter"), *table.all("channel"), *table.all("track")):
        if label := next((cell for cell in column.cells.tolist() if not cell.isascii()), None):
            table.warn(f"the text is not UTF-8, and was read as cp1252; if {quoted(label)} is wrong, set `encoding`")


class TextFile:
    def __init__(self, path: Path, reading: Reading, name: str) -> None:
        text, self.encoding = read_decoded(path, name, reading.encoding)
        self.text, self.reading, self.name = plain_characters(text), reading, name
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

    def table(self, layout: Layout | None = None) -> Table:
        """By the general rules, or by a format's own layout. The text is then let go, as it may be gigabytes."""
        table = read_table(self.text, layout or self.layout, self.reading, self.name)
        del self.text
        table.how_read["encoding"] = self.encoding
        if self.encoding == ASSUMED_ENCODING:
            _doubt_labels(table)
        return table
