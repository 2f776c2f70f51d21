"""What a stage's analysis gives: rows, records for later stages, and statuses. Nothing here touches a file."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from glintpipe.errors import InputError, InsufficientData
from glintpipe.outputs import csvtable
from glintpipe.outputs.spec import Table

Row = dict[str, Any]  # by column
log = logging.getLogger("glintpipe")  # a run shows its latest line as the job's progress


@dataclass
class Result:
    rows: dict[str, list[Row]] = field(default_factory=dict)  # by table
    # A table with a row for each sample comes as runs of rows, each a dict of arrays, and is read only once.
    columns: dict[str, Iterable[Mapping[str, Any]]] = field(default_factory=dict)
    records: dict[str, Any] = field(default_factory=dict)  # dataclasses and arrays, for later stages and the figures
    meshes: dict[str, str] = field(default_factory=dict)  # as OBJ text
    statuses: list[dict[str, str]] = field(default_factory=list)

    def add_rows(self, table: Table, rows: Iterable[Row]) -> None:
        self.rows.setdefault(table.name, []).extend(rows)

    def cells(self, table: Table) -> Iterator[Sequence[str]]:
        """The table's rows, as they are written."""
        header = list(table.columns)
        yield from csvtable.cells_of_rows(header, self.rows.get(table.name, []))
        for chunk in self.columns.get(table.name, []):
            yield from csvtable.cells_of_columns(header, chunk)

    def report(self, status: str, reason: str) -> None:
        """Add a row to status.csv: ok, warning, skipped or failed."""
        log.info("%s: %s", status, reason)
        if (row := {"status": status, "reason": reason}) not in self.statuses:
            self.statuses.append(row)

    def report_all(self, notes: Iterable[tuple[str, str]], prefix: str = "") -> None:
        for status, reason in notes:
            self.report(status, prefix + reason)

    def warn(self, reason: str) -> None:
        self.report("warning", reason)

    @contextmanager
    def attempt(self, subject: str = "") -> Iterator[None]:
        """Turn the two expected failures into status rows, and carry on."""
        prefix = f"{subject}: " if subject else ""
        try:
            yield
        except InsufficientData as shortfall:
            self.report("skipped", f"{prefix}{shortfall}")
        except InputError as fault:
            self.report("failed", f"{prefix}{fault}")


def run_analysis(analyse: Callable[[Any, Any], Result], inputs: Any, settings: Any) -> Result:
    """An analysis that raises an expected failure gets that as its status. One that reports nothing is ok."""
    result = Result()
    with result.attempt():
        result = analyse(inputs, settings)
    if not result.statuses:
        result.report("ok", "")
    return result
