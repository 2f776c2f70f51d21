"""What a stage sees of the workflow: its settings, its inputs, and where to write."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from glintpipe.data import records
from glintpipe.data.passes import Pass
from glintpipe.errors import InputError, InsufficientData
from glintpipe.outputs import csvtable, files
from glintpipe.outputs.spec import Stage, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from glintpipe.plots.chart import Chart

T = TypeVar("T")
_NO_MESH = "# There is no shape. results/tables/status.csv says why.\n"


@dataclass
class Job:
    """One stage on one night, or on one object. The working directory is the campaign's."""

    stage: Stage
    folder: Path  # results/<object>/<night>, or results/<object>
    settings: dict[str, Any]  # "config": the keys in `stage.reads`; "nights", for an object's stage
    threads: int = 1
    statuses: list[dict[str, str]] = field(default_factory=list)
    _written: set[str] = field(default_factory=set)
    _copied: set[str] = field(default_factory=set)

    @property
    def config(self) -> dict[str, Any]:
        return self.settings["config"]

    @property
    def nights(self) -> list[str]:
        return [self.folder.name] if self.stage.scope == "night" else list(self.settings["nights"])

    @property
    def object_folder(self) -> Path:
        return self.folder.parent if self.stage.scope == "night" else self.folder

    def section(self, kind: type[T], key: str) -> T:
        """A config key as its settings dataclass."""
        return records.restore(kind, self.config[key])

    def follows(self, stage: str) -> bool:
        """Whether a stage named in `after` runs for this object."""
        return stage in self.settings["after"]

    def _place(self, night: str | None) -> Path:
        return self.folder if night is None else self.object_folder / night

    def load(self, kind: type[T], archive: str, night: str | None = None) -> T:
        """An earlier stage's archive, from this job's folder or that of `night`; for "", the object's."""
        return records.load(kind, self._place(night) / files.archive_file(archive))

    def by_pass(self, kind: type[T], archive: str, night: str | None = None) -> dict[str, T]:
        """An archive with an entry for each pass that had a result."""
        return self.load(dict[str, kind], archive, night) or {}  # type: ignore[valid-type]

    def passes(self) -> list[Pass]:
        """The passes of this job's nights, with their geometry."""
        return [one for night in self.nights for one in self.load(list[Pass], "passes", night)]

    def read_table(self, table: Table, night: str | None = None) -> list[dict[str, str]]:
        return csvtable.read_rows(self._place(night) / files.table_file(table.name))

    def _claim(self, name: str) -> Path:
        self._written.add(name)
        return self.folder / name

    def save(self, archive: str, value: Any) -> None:
        """Keep dataclasses and arrays for later stages. One left unsaved loads as an empty list."""
        with files.replacing(self._claim(files.archive_file(archive))) as stream:
            records.save(stream, value)

    def write_table(self, table: Table, rows: Iterable[Mapping[str, Any]]) -> None:
        csvtable.write_rows(self._claim(files.table_file(table.name)), list(table.columns), rows)

    def write_columns(self, table: Table, chunks: Iterable[Mapping[str, Any]]) -> None:
        """A long table, from runs of rows given as arrays by column."""
        rows = (row for chunk in chunks for row in csvtable.cells_of_columns(list(table.columns), chunk))
        csvtable.write_cells(self._claim(files.table_file(table.name)), table.columns, rows)

    def write_mesh(self, name: str, text: str) -> None:
        files.write_text(self._claim(files.mesh_file(name)), text)

    def write_figure(self, name: str, figure: "Figure | Chart") -> None:
        from glintpipe.plots.export import write_pdf, write_png  # noqa: PLC0415 - most jobs draw nothing

        with files.replacing(self._claim(files.figure_file(name))) as stream:
            write_png(figure, stream)
        vector_copy = self.folder / files.figure_file(name, "pdf")
        if self.config.get("vector_plots"):
            with files.replacing(vector_copy) as stream:
                write_pdf(figure, stream)

    def copy_figure(self, name: str, drawn: str) -> None:
        """Keep a figure's file for those who look for it, where another shows the same. The report leaves it out."""
        self._copied.add(name)
        with files.replacing(self.folder / files.figure_file(name)) as stream:
            stream.write((self.folder / files.figure_file(drawn)).read_bytes())

    def log(self, message: str) -> None:
        print(message, file=sys.stderr, flush=True)

    def report(self, status: str, reason: str) -> None:
        """Add a row to status.csv: ok, warning, skipped or failed. A job that adds none is ok."""
        self.log(f"{status}: {reason}")
        if (row := {"status": status, "reason": reason}) not in self.statuses:
            self.statuses.append(row)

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

    def perform(self, run: Callable[["Job"], None]) -> None:
        """Run the stage, then fill in what it left unwritten, since Snakemake expects every output."""
        for name in self.stage.figures:
            (self.folder / files.figure_file(name, "pdf")).unlink(missing_ok=True)
        with self.attempt():
            run(self)
        if not self.statuses:
            self.report("ok", "")
        for table in self.stage.tables:
            if files.table_file(table.name) not in self._written:
                self.write_table(table, [])
        for name in self.stage.meshes:
            if files.mesh_file(name) not in self._written:
                files.write_text(self.folder / files.mesh_file(name), _NO_MESH)
        for archive in self.stage.archives:
            if files.archive_file(archive) not in self._written:
                self.save(archive, [])
        drawn = [name for name in self.stage.figures if files.figure_file(name) in self._written]
        for name in sorted(set(self.stage.figures) - set(drawn) - self._copied):
            from glintpipe.plots.placeholder import write_placeholder  # noqa: PLC0415

            with files.replacing(self.folder / files.figure_file(name)) as stream:
                write_placeholder(stream)
        status = {
            "statuses": self.statuses,
            "figures": drawn,
            "folder": self.folder.as_posix(),
            "settings": self.settings,
        }
        files.write_text(self.folder / files.status_file(self.stage.name), json.dumps(status))
