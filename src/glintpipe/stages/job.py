"""A job reads the records that its rule names, runs its stage's analysis, and writes the result."""

import gc
import json
import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from importlib import import_module
from pathlib import Path
from typing import Any, Self, get_args, get_origin, get_type_hints

from glintpipe.data import records
from glintpipe.outputs import csvtable, files
from glintpipe.stages.memo import Memo
from glintpipe.stages.result import log, run_analysis

_NO_MESH = "# There is no shape. results/tables/status.csv says why.\n"


def _load(kind: Any, path: Path) -> Any:
    """A stage that was skipped has stored None. That stands for an empty list or dict where one is expected."""
    value = records.load(kind, path)
    container = get_origin(kind)
    return container() if value is None and container in (list, dict) else value


@dataclass(frozen=True)
class _ByNight(Mapping[str, Any]):
    """Each night's record is read when it is asked for, so that not all need be in memory at once."""

    kind: Any
    paths: dict[str, Path]

    def __getitem__(self, night: str) -> Any:
        return _load(self.kind, self.paths[night])

    def __iter__(self) -> Iterator[str]:
        return iter(self.paths)

    def __len__(self) -> int:
        return len(self.paths)


@dataclass(frozen=True)
class Job:
    """One stage on one night, or on one object. The working directory is the campaign's."""

    folder: Path  # results/<object>/<night>, or results/<object>
    settings: dict[str, Any]  # as the plan wrote them
    inputs: Sequence[Path]  # as the rule names them
    threads: int = 1

    @classmethod
    def of(cls, settings_file: str, status_file: str, threads: str, *inputs: str) -> Self:
        """From the words of its command. Its progress then goes to its log."""
        logging.basicConfig(format="%(message)s")
        log.setLevel(logging.INFO)
        settings = json.loads(Path(settings_file).read_bytes())
        return cls(Path(status_file).parents[1], settings, list(map(Path, inputs)), int(threads))

    def module(self) -> Any:
        """The stage's `analysis` or `plots`."""
        # Looking through the imports for garbage, as they load and at the exit, costs a tenth of a short job.
        gc.disable()
        module = import_module(self.settings["module"])
        gc.freeze()
        gc.enable()
        return module

    def read(self, kinds: Mapping[str, Any]) -> dict[str, Any]:
        """The records of these names and types. A `Mapping` is by night. Those that no stage made are left out."""
        found = {}
        for name, kind in kinds.items():
            paths = [path for path in self.inputs if path.match(files.record_file(name))]
            if paths and get_origin(kind) is Mapping:
                found[name] = _ByNight(get_args(kind)[1], {path.parents[1].name: path for path in paths})
            elif paths:
                found[name] = _load(kind, paths[0])
        return found

    def finish(self, statuses: Sequence[dict[str, str]] = ()) -> None:
        status = {"statuses": statuses, "folder": self.folder.as_posix(), "settings": self.settings}
        files.write_text(self.folder / files.status_file(self.settings["stage"]), json.dumps(status))


def analyse_and_store(job: Job) -> None:
    """It writes every output, even an empty one, since Snakemake expects them all."""
    stage = import_module(f"glintpipe.stages.{job.settings['stage']}.spec").STAGE
    analysis = job.module()
    kinds = get_type_hints(analysis.Inputs)
    memo = Memo(job.folder, stage.name, job.settings["code"])
    inputs = analysis.Inputs(**job.read(kinds), **({"memo": memo} if "memo" in kinds else {}))
    given = job.settings["config"] | {"threads": job.threads}
    settings = records.restore(stage.settings, {each.name: given[each.name] for each in fields(stage.settings)})
    result = run_analysis(analysis.analyse, inputs, settings)
    for table in stage.tables:
        csvtable.write_cells(job.folder / files.table_file(table.name), table.columns, result.cells(table))
    for name in stage.meshes:
        files.write_text(job.folder / files.mesh_file(name), result.meshes.get(name, _NO_MESH))
    for name in stage.records:
        with files.replacing(job.folder / files.record_file(name)) as stream:
            records.save(stream, result.records.get(name))
    memo.forget_unused()
    job.finish(statuses=result.statuses)
