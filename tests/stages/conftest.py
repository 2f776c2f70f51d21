import json
from importlib import import_module
from pathlib import Path

import pytest

from glintpipe.campaign.planner import make_plan
from glintpipe.stages.catalogue import STAGES
from glintpipe.stages.job import Job
from support.campaigns import write_config


@pytest.fixture
def perform(tmp_path, monkeypatch):
    """Runs an object's stages, and returns the last status of each."""
    monkeypatch.chdir(tmp_path)

    def run(settings, leaving_out=("night_plots", "spin_history")):
        write_config(tmp_path, {"a": {"photometry": "*.fits", **settings}})
        statuses = {}
        for task in sorted(make_plan().tasks(), key=lambda task: list(STAGES).index(task.stage)):
            if task.stage not in leaving_out:
                job = Job(STAGES[task.stage], Path(task.folder), json.loads(Path(task.settings_file).read_bytes()))
                job.perform(import_module(f"glintpipe.stages.{task.stage}.job").run)
                statuses[task.stage] = job.statuses[-1]
        return statuses

    return run
