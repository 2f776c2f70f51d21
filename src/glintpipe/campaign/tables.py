"""The campaign's tables and provenance, gathered from its jobs."""

import csv
import json
from collections.abc import Iterator
from pathlib import Path

from glintpipe.campaign.plan import Plan, Task
from glintpipe.campaign.prune import prune
from glintpipe.outputs import csvtable, files
from glintpipe.outputs.spec import Table
from glintpipe.stages import catalogue


def _status_rows(plan: Plan) -> Iterator[dict[str, str]]:
    for folder, entry in plan.objects.items():
        yield from ({"object": entry["name"], **row} for row in entry["statuses"])
        for task in plan.tasks_of(folder):
            for row in json.loads(Path(task.status_file).read_bytes())["statuses"]:
                yield {"object": task.name, "night": task.night, "stage": task.stage, **row}


def _gathered_rows(table: Table, tasks: list[Task]) -> Iterator[list[str]]:
    for task in tasks:
        with Path(task.folder, files.table_file(table.name)).open(newline="", encoding="utf-8") as stream:
            rows, lead = csv.reader(stream), [csvtable.cell(task.name), *([task.night] if task.night else [])]
            next(rows)
            yield from (lead + row for row in rows)


def write_tables(plan: Plan) -> None:
    """The working directory is the campaign's."""
    prune(plan)
    by_stage: dict[str, list[Task]] = {name: [] for name in catalogue.STAGES}
    for task in plan.tasks():
        by_stage[task.stage].append(task)
    for stage, table in catalogue.gathered_tables():
        header = ["object", *(["night"] if stage.scope == "night" else []), *table.columns]
        csvtable.write_cells(
            Path(catalogue.campaign_table(table.name)), header, _gathered_rows(table, by_stage[stage.name])
        )
    status = catalogue.STATUS
    csvtable.write_rows(Path(catalogue.campaign_table(status.name)), ["object", *status.columns], _status_rows(plan))
    files.write_text(
        Path(catalogue.PROVENANCE), json.dumps(plan.content["provenance"], indent=1, ensure_ascii=False) + "\n"
    )
