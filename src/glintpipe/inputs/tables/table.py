"""A file's columns and header as found, before they are interpreted."""

from dataclasses import dataclass, field

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.words import listed
from glintpipe.errors import InputError
from glintpipe.inputs.tables.columns import Meaning
from glintpipe.inputs.tables.headers import Header
from glintpipe.settings.reading import Reading

TEXT = np.dtypes.StringDType()
_DAMAGED_SHARE = 0.02


@dataclass
class Column:
    meaning: Meaning
    cells: Array  # text, or the numbers of a binary table with NaN for null

    @property
    def is_text(self) -> bool:
        return self.cells.dtype.kind == "T"


@dataclass
class Table:
    name: str
    reading: Reading
    header: Header
    columns: list[Column]
    places: Array  # each row's line in a text file, or its number in a binary table
    place_word: str = "line"
    damaged: dict[int, str] = field(default_factory=dict)  # place: cause
    warnings: list[str] = field(default_factory=list)
    how_read: dict[str, str] = field(default_factory=dict)
    differential: Array | bool = False  # which rows' magnitudes have a zero point of their own
    decimal_marks: set[str] | None = None  # those that the file's cells prove, once looked for

    def __len__(self) -> int:
        return len(self.places)

    def all(self, role: str) -> list[Column]:
        return [column for column in self.columns if column.meaning.role == role]

    def find(self, role: str, band: str = "") -> Column | None:
        """The column with this role. Two that differ make a required one ambiguous."""
        found = [column for column in self.all(role) if column.meaning.band == band]
        for other in found[1:]:
            if not np.array_equal(other.cells.astype(TEXT), found[0].cells.astype(TEXT)):
                first, second = found[0].meaning, other.meaning
                cause = f"both {first.label!r} and {second.label!r} could be the {role}"
                mend = f"choose with `columns: {{{role}: {second.index + 1}}}`, by name or position"
                if role in ("mag", "flux"):
                    raise InputError(self.name, f"{cause}; {mend}")
                self.warn(f"{cause}, and the first was used; {mend}")
        return found[0] if found else None

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def error_at(self, place: int, cause: str) -> InputError:
        if self.place_word == "line":
            return InputError(self.name, cause, int(place))
        return InputError(self.name, f"{self.place_word} {place}: {cause}")

    def where(self, rows: Array) -> str:
        """'lines 4, 9', from a mask of rows."""
        places = self.places[rows].tolist()
        return f"{self.place_word}{'s' * (len(places) > 1)} {listed(places)}"

    def reject(self, rows: Array, cause: str) -> None:
        """Mark rows as damaged. `cause` describes the first of them."""
        for place in self.places[rows].tolist():
            self.damaged.setdefault(place, cause)

    def sound_rows(self) -> Array:
        """A mask of the undamaged rows. A few damaged ones are a warning; many mean that the file is misunderstood."""
        sound = ~np.isin(self.places, list(self.damaged))
        if self.damaged:
            first, count = min(self.damaged), len(self.damaged)
            if count > max(3, _DAMAGED_SHARE * len(self)) or count >= sound.sum():
                others = f" ({count - 1} more rows are unreadable)" if count > 1 else ""
                raise self.error_at(first, self.damaged[first] + others)
            where = f"{self.place_word}{'s' * (count > 1)} {listed(sorted(self.damaged))}"
            self.warn(f"dropped damaged {where}: {self.damaged[first]}")
        return sound
