"""The plan: every job of a campaign, and the settings that decide what it computes.

A job's settings are its config keys and the digests of its data, its code and the jobs before it. Their file is named
for its content, and the job is up to date exactly when its status file holds the same settings.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from glintpipe.campaign.rules import earlier_rules
from glintpipe.outputs import files
from glintpipe.stages import catalogue
from glintpipe.stages.catalogue import STAGES


@dataclass(frozen=True)
class Task:
    name: str  # the object, as the user wrote it
    night: str  # empty for a stage over all nights
    stage: str
    folder: str
    settings_file: str

    @property
    def status_file(self) -> str:
        return f"{self.folder}/{files.status_file(self.stage)}"

    @property
    def outputs(self) -> list[str]:
        return [f"{self.folder}/{name}" for name in catalogue.stage_files(STAGES[self.stage])]


@dataclass(frozen=True)
class Plan:
    """Itself the settings of the two last jobs, tables and report."""

    path: str
    content: dict[str, Any]

    @classmethod
    def load(cls, path: str, root: Path = Path()) -> Self:
        return cls(path, json.loads((root / path).read_bytes()))

    @property
    def config(self) -> dict[str, Any]:
        return self.content["provenance"]["config"]

    @property
    def objects(self) -> dict[str, dict[str, Any]]:
        """By folder: `name`, its files' `statuses`, `samples` by night, `jobs` by night ("" for all) and stage."""
        return self.content["objects"]

    def nights(self, folder: str) -> list[str]:
        return [night for night in self.objects[folder]["jobs"] if night]

    def stages(self, folder: str, night: str) -> list[str]:
        """Those that run on a night, or for "" over all nights."""
        return list(self.objects[folder]["jobs"][night])

    def samples(self, folder: str, night: str | None) -> int:
        counts = self.objects[folder]["samples"]
        return counts[night] if night else sum(counts.values())

    def task(self, folder: str, night: str, stage: str) -> Task:
        entry = self.objects[folder]
        place = f"{files.RESULTS}/{folder}/{night}".rstrip("/")
        return Task(entry["name"], night, stage, place, entry["jobs"][night][stage])

    def tasks_of(self, folder: str) -> Iterator[Task]:
        for night, stages in self.objects[folder]["jobs"].items():
            yield from (self.task(folder, night, stage) for stage in stages)

    def tasks(self) -> Iterator[Task]:
        for folder in self.objects:
            yield from self.tasks_of(folder)

    def earlier(self, folder: str, night: str, stage: str) -> list[Task]:
        return [self.task(folder, *place) for place in earlier_places(self.objects[folder]["jobs"], night, stage)]

    def inputs(self, stage: str, folder: str, night: str = "") -> dict[str, Any]:
        """What decides a rerun. Status files are small, so Snakemake compares their content and not their age."""
        earlier = [task.status_file for task in self.earlier(folder, night, stage)]
        return {"settings": self.task(folder, night, stage).settings_file, "earlier": earlier}

    def targets(self) -> list[str]:
        own = [catalogue.REPORT, catalogue.PROVENANCE, *catalogue.campaign_tables()]
        return own + [output for task in self.tasks() for output in task.outputs]


def earlier_places(jobs: dict[str, dict[str, str]], night: str, stage: str) -> list[tuple[str, str]]:
    """The (night, stage) of each job that this one reads."""
    places = ("", night) if night else jobs
    return [(place, before) for place in places for before in earlier_rules()[stage] if before in jobs[place]]
