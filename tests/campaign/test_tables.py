"""The campaign's tables, gathered from those of its jobs."""

import json
from pathlib import Path

import pytest

from glintpipe.campaign.planner import make_plan
from glintpipe.campaign.tables import write_tables
from glintpipe.outputs.csvtable import write_rows
from glintpipe.stages.catalogue import STAGES
from support.campaigns import HEADER, NIGHTS, rows_of, table, write_config


@pytest.mark.parametrize(("revised", "expected"), [([], ["1", "1"]), ([{"night": NIGHTS[1], "cost": 2}], ["2"])])
def test_the_rows_of_a_fitted_body_replace_those_of_its_nights(tmp_path, monkeypatch, revised, expected):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_text(HEADER + rows_of(0) + rows_of(1))
    settings = {"photometry": "a.csv", "site": "home", "inversion": {}}
    write_config(tmp_path, {"rough": settings, "exact": settings})
    plan = make_plan()
    for task in plan.tasks():
        rows = {"attitude": [{"cost": 1}], "revised_attitude": revised if task.name == "rough" else []}
        for own in STAGES[task.stage].tables:
            write_rows(Path(task.folder, f"{own.name}.csv"), list(own.columns), rows.get(own.name, []))
        Path(task.status_file).parent.mkdir(parents=True, exist_ok=True)
        Path(task.status_file).write_text(json.dumps({"statuses": []}))
    write_tables(plan)
    found = table(tmp_path, "attitude")
    assert [row["cost"] for row in found if row["object"] == "rough"] == expected
    assert [(row["night"], row["cost"]) for row in found if row["object"] == "exact"] == [
        (NIGHTS[0], "1"),
        (NIGHTS[1], "1"),
    ]
