"""A file's columns and header as found, before they are interpreted."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.elements import ElementSet
from glintpipe.data.words import listed
from glintpipe.errors import InputError
from glintpipe.inputs.limits import FEW_DAMAGED, MOST_DAMAGED_SHARE
from glintpipe.inputs.tables.columns import ASIDE, Meaning
from glintpipe.inputs.tables.headers import Header
from glintpipe.inputs.text import squash
from glintpipe.settings.reading import Reading

TEXT = np.dtypes.StringDType()


@dataclass
class Column:
    meaning: Meaning
    cells: Array  # text, or the numbers of a binary table with NaN for null

    @property
    def is_text(self) -> bool:
        return self.cells.dtype.kind == "T"


@dataclass
class InputTable:
    name: str
    reading: Reading
    header: Header
    columns: list[Column]
    places: Array  # each row's line in a text file, or its number in a binary table
    place_word: Literal["line", "row", "header"] = "line"  # in text, in a FITS table, or for a frame's keywords
    format: str = "text table"
    labels: list[str] = field(default_factory=list)  # of all the file's columns, used or not
    elements: tuple[ElementSet, ...] = ()  # if the format has them in a form of its own
    damaged: dict[int, str] = field(default_factory=dict)  # place: cause
    warnings: list[str] = field(default_factory=list)
    how_read: dict[str, str] = field(default_factory=dict)
    differential: Array | bool = False  # which rows' magnitudes have a zero point of their own
    of_asteroids: bool = False  # which were measured before there were satellites
    always_relative: bool = False  # whether no zero point could make the flux apparent
    normalised_to_km: float = 0.0  # the range to which the format scales its brightness
    decimal_marks: set[str] | None = None  # those that the file's cells prove, once looked for

    def __len__(self) -> int:
        return len(self.places)

    def all(self, role: str) -> list[Column]:
        return [column for column in self.columns if column.meaning.role == role]

    def find(self, role: str, band: str = "") -> Column | None:
        """Return the column with this role. Two that differ are an error for the brightness, and else a warning."""
        found = [column for column in self.all(role) if column.meaning.band == band]
        for other in found[1:]:
            if not np.array_equal(other.cells.astype(TEXT), found[0].cells.astype(TEXT)):
                first = found[0].meaning
                second = other.meaning
                cause = f"both {first.label!r} and {second.label!r} could be the {role}"
                mend = f"choose with `columns: {{{role}: {second.index + 1}}}`, by name or position"
                if role in ("mag", "flux"):
                    raise InputError(self.name, f"{cause}; {mend}")
                self.warn(f"{cause}, and the first was used; {mend}")
        return found[0] if found else None

    def aside(self, label: str) -> Column | None:
        """Return a column that the format had read for its own use."""
        return next((column for column in self.all(ASIDE) if squash(column.meaning.label) == squash(label)), None)

    def keep(self, rows: Array) -> None:
        self.places = self.places[rows]
        self.differential = np.broadcast_to(self.differential, len(rows))[rows]
        for column in self.columns:
            column.cells = column.cells[rows]

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def error_at(self, place: int, cause: str) -> InputError:
        if self.place_word == "line":
            return InputError(self.name, cause, int(place))
        return InputError(self.name, f"{self.place_word} {place}: {cause}")

    def _named(self, places: list[int]) -> str:
        return f"{self.place_word}{'s' * (len(places) > 1)} {listed(places)}"

    def where(self, rows: Array) -> str:
        """Name the rows of a mask, as in 'lines 4, 9'."""
        return self._named(self.places[rows].tolist())

    def reject(self, rows: Array, cause: str) -> None:
        """Mark rows as damaged. `cause` describes the first of them."""
        for place in self.places[rows].tolist():
            self.damaged.setdefault(place, cause)

    def sound_rows(self) -> Array:
        """Return a mask of the undamaged rows. A few damaged ones draw a warning, and many an error."""
        sound = ~np.isin(self.places, list(self.damaged))
        if self.damaged:
            first = min(self.damaged)
            count = len(self.damaged)
            if count > max(FEW_DAMAGED, MOST_DAMAGED_SHARE * len(self)) or count >= sound.sum():
                others = f" ({count - 1} more rows are unreadable)" if count > 1 else ""
                raise self.error_at(first, self.damaged[first] + others)
            self.warn(f"dropped damaged {self._named(sorted(self.damaged))}: {self.damaged[first]}")
        return sound
