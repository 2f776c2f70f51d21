"""Result tables as CSV: unknown values are empty, and text cannot become a spreadsheet formula."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice, repeat
from pathlib import Path
from typing import Any

from glintpipe.outputs.files import replacing

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "'")
_NUMBER = "{:.12g}"
_CHUNK_ROWS = 20_000


def cell(value: Any) -> str:
    if isinstance(value, float):
        return _NUMBER.format(value) if math.isfinite(value) else ""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip(" ").startswith(_FORMULA_STARTS) else value
    if hasattr(value, "item"):
        return cell(value.item())
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)


def cells_of_rows(header: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> Iterator[list[str]]:
    """A column that a row leaves out is empty. One that the header lacks is a bug."""
    known = set(header)
    for row in rows:
        if not known.issuperset(row):
            raise KeyError(f"the table has no column {sorted(set(row) - known)}")
        yield [cell(row.get(name)) for name in header]


def cells_of_columns(header: Sequence[str], columns: Mapping[str, Any]) -> Iterator[tuple[str, ...]]:
    """Rows from arrays of one length. A column that is absent or None is empty."""
    count = max(len(column) for column in columns.values() if column is not None)

    def cells(column: Any) -> Iterable[str]:
        if column is None or (column == column[0]).all():
            return repeat("" if column is None else cell(column[0]), count)
        if column.dtype.kind == "f" and math.isfinite(column.sum()):
            return map(_NUMBER.format, column.tolist())
        return map(cell, column.tolist())

    return zip(*(cells(columns.get(name)) for name in header), strict=True)


def text_of(written: str) -> str:
    """Undo the guard that `cell` puts before text."""
    return written.removeprefix("'")


def number(written: str) -> float:
    """A numeric cell; NaN if it is empty."""
    return float(written) if written else math.nan


def write_cells(path: Path, header: Iterable[str], rows: Iterable[Sequence[str]]) -> None:
    """Write rows whose cells have been through `cell`."""
    remaining = iter(rows)
    chunk: list[Sequence[str]] = [list(header)]
    with replacing(path) as stream:
        while chunk:
            buffer = io.StringIO()
            csv.writer(buffer).writerows(chunk)
            stream.write(buffer.getvalue().encode(errors="backslashreplace"))
            chunk = list(islice(remaining, _CHUNK_ROWS))


def write_rows(path: Path, header: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    write_cells(path, header, cells_of_rows(header, rows))


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8") as stream:
        return [{name: text_of(value) for name, value in row.items()} for row in csv.DictReader(stream)]
