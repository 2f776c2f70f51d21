import json
from pathlib import Path

import pytest

from glintpipe.stages.catalogue import STAGES
from scenes.jobs import perform_pending
from support.campaigns import write_config


@pytest.fixture
def perform(tmp_path, monkeypatch):
    """Runs an object's stages, and returns the last status of each."""
    monkeypatch.chdir(tmp_path)

    def run(settings, figures=False):
        write_config(tmp_path, {"a": {"photometry": "*.fits", **settings}})
        tasks = [task for task in perform_pending(figures=figures) if not STAGES[task.stage].figures]
        return {task.stage: json.loads(Path(task.status_file).read_bytes())["statuses"][-1] for task in tasks}

    return run
