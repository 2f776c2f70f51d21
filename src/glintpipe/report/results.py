"""A finished campaign's results, indexed for the report."""

import json
from collections import defaultdict
from pathlib import Path

from glintpipe.campaign.plan import Plan
from glintpipe.outputs import csvtable, files
from glintpipe.outputs.views import Row
from glintpipe.stages import catalogue


class Results:
    """The working directory is the campaign's."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._rows: dict[tuple[str, str, str | None], list[Row]] = defaultdict(list)
        for path in map(Path, catalogue.campaign_tables()):
            for row in csvtable.read_rows(path):
                self._rows[path.stem, row["object"], None].append(row)
                self._rows[path.stem, row["object"], row.get("night", "")].append(row)
        self._figures: dict[tuple[str, str], dict[str, Path]] = defaultdict(dict)
        for task in plan.tasks():
            for name in json.loads(Path(task.status_file).read_bytes())["figures"]:
                self._figures[task.name, task.night][name] = Path(task.folder, files.figure_file(name))

    def rows(self, table: str, name: str, night: str | None = None) -> list[Row]:
        """An object's rows; with `night`, those of that night, or of no night if it is empty."""
        return self._rows.get((table, name, night), [])

    def figures(self, name: str, night: str = "") -> dict[str, Path]:
        return self._figures[name, night]

    def problems(self, name: str, night: str | None = None) -> list[Row]:
        return [row for row in self.rows("status", name, night) if row["status"] != "ok"]
