"""Runs a stage's own job in a scratch folder, so that a notebook gets just what the workflow would write."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any
from warnings import warn

import pandas as pd

from glintpipe.api.tables import frame_of
from glintpipe.data import records
from glintpipe.data.passes import Pass
from glintpipe.errors import InsufficientData
from glintpipe.outputs import files
from glintpipe.plots.chart import Chart
from glintpipe.plots.export import figure_of
from glintpipe.stages.catalogue import STAGES
from glintpipe.stages.job import Job

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# What earlier stages would have saved: by stage, and by night or "" for all nights.
Given = Mapping[str, Mapping[str, Any]]
_RUN_FIRST = ("glints", "period", "flashes")  # these need no settings, so the caller is not asked for them


class Outcome(dict[str, pd.DataFrame]):
    """A stage's tables by name, `status` among them."""

    def __init__(self) -> None:
        self.figures: dict[str, Figure] = {}
        self.meshes: dict[str, str] = {}
        self.archives: dict[str, Any] = {}


@dataclass
class _QuietJob(Job):
    outcome: Outcome = field(default_factory=Outcome)

    def log(self, message: str) -> None:
        pass

    def write_figure(self, name: str, figure: "Figure | Chart") -> None:
        nightly = self.stage.scope == "night"
        self.outcome.figures[f"{self.folder.name}/{name}" if nightly else name] = figure_of(figure)

    def write_mesh(self, name: str, text: str) -> None:
        self.outcome.meshes[name] = text

    def save(self, archive: str, value: Any) -> None:
        self.outcome.archives[archive] = value
        super().save(archive, value)


def by_night(passes: Iterable[Pass]) -> dict[str, list[Pass]]:
    """Passes that were read from different files may have one name, and get a number after it."""
    nights: dict[str, list[Pass]] = {}
    for one in sorted(passes, key=lambda one: (one.night, one.start_tai_us)):
        taken = {other.name for other in nights.setdefault(one.night, [])}
        names = (one.name, *(f"{one.name}-{k}" for k in range(2, len(taken) + 2)))
        nights[one.night].append(replace(one, name=next(name for name in names if name not in taken)))
    return nights


def _perform(name: str, root: Path, settings: dict[str, Any], threads: int, outcome: Outcome) -> list[Job]:
    stage, run = STAGES[name], import_module(f"glintpipe.stages.{name}.job").run
    places = settings["nights"] if stage.scope == "night" else [""]
    jobs: list[Job] = [_QuietJob(stage, root / place, settings, threads, outcome=outcome) for place in places]
    for job in jobs:
        job.perform(run)
    return jobs


def run_stage(
    name: str, nights: dict[str, list[Pass]], config: dict[str, Any], given: Given, threads: int = 1
) -> Outcome:
    """Raises InsufficientData if it gives no row at all."""
    if not nights:
        raise InsufficientData("there are no passes")
    stage, outcome = STAGES[name], Outcome()
    settings = {"config": records.plain(config), "nights": list(nights), "after": [*given]}
    with TemporaryDirectory() as scratch:
        root = Path(scratch)
        for earlier, values in {"geometry": nights, **given}.items():
            for place, value in values.items():
                Job(STAGES[earlier], root / place, {}).save(STAGES[earlier].archives[0], value)
        for earlier in (each for each in _RUN_FIRST if each in stage.after):
            _perform(earlier, root, settings, threads, Outcome())
        jobs = _perform(name, root, settings, threads, outcome)
        leads = {job.folder: {"night": job.folder.name} if stage.scope == "night" else {} for job in jobs}
        for table in stage.tables:
            outcome[table.name] = frame_of({place / files.table_file(table.name): v for place, v in leads.items()})
    statuses = [leads[job.folder] | row for job in jobs for row in job.statuses]
    if all(table.empty for table in outcome.values()):
        raise InsufficientData("; ".join(dict.fromkeys(row["reason"] for row in statuses if row["reason"])))
    for row in statuses:
        if row["status"] != "ok":
            warn(row["reason"], stacklevel=3)
    outcome["status"] = pd.DataFrame(statuses)
    return outcome
