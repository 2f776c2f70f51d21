"""The plan: every job of a campaign, and the order that decides what it computes.

An order holds a job's settings, the digests of its data and code, and the names of the orders before
it. It is a file named for its content, so a job is up to date exactly when its receipt holds the same order.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from glintpipe.outputs import catalogue, files
from glintpipe.outputs.catalogue import STAGES


@dataclass(frozen=True)
class Task:
    name: str  # the object, as the user wrote it
    night: str  # empty for a stage over all nights
    stage: str
    folder: str
    order: str

    @property
    def receipt(self) -> str:
        return f"{self.folder}/{files.receipt_file(self.stage)}"

    @property
    def outputs(self) -> list[str]:
        return [f"{self.folder}/{name}" for name in catalogue.stage_files(STAGES[self.stage])]


@dataclass(frozen=True)
class Plan:
    """Itself the order of the two last jobs, tables and report."""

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
        """By folder: `name`, its files' `statuses`, `samples` by night, `orders` by night ("" for all) and stage."""
        return self.content["objects"]

    def samples(self, folder: str, night: str | None) -> int:
        counts = self.objects[folder]["samples"]
        return counts[night] if night else sum(counts.values())

    def task(self, folder: str, night: str, stage: str) -> Task:
        entry = self.objects[folder]
        place = f"{files.RESULTS}/{folder}/{night}".rstrip("/")
        return Task(entry["name"], night, stage, place, entry["orders"][night][stage])

    def tasks_of(self, folder: str) -> Iterator[Task]:
        for night, stages in self.objects[folder]["orders"].items():
            yield from (self.task(folder, night, stage) for stage in stages)

    def tasks(self) -> Iterator[Task]:
        for folder in self.objects:
            yield from self.tasks_of(folder)

    def earlier(self, folder: str, night: str, stage: str) -> list[Task]:
        return [self.task(folder, *place) for place in earlier_places(self.objects[folder]["orders"], night, stage)]

    def inputs(self, stage: str, folder: str, night: str = "") -> dict[str, Any]:
        """A rule's inputs. Receipts stand for whole jobs: they are small, so Snakemake compares their content."""
        earlier = [task.receipt for task in self.earlier(folder, night, stage)]
        return {"order": self.task(folder, night, stage).order, "earlier": earlier}

    def targets(self) -> list[str]:
        own = [catalogue.REPORT, catalogue.PROVENANCE, *catalogue.campaign_tables()]
        return own + [output for task in self.tasks() for output in task.outputs]


def earlier_places(orders: dict[str, dict[str, str]], night: str, stage: str) -> list[tuple[str, str]]:
    """The (night, stage) of each job that this one reads."""
    places = ("", night) if night else orders
    return [(place, before) for place in places for before in STAGES[stage].after if before in orders[place]]
