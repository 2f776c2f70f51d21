"""A campaign's jobs, run in this process. That spares their imports, and Snakemake."""

import json
from collections.abc import Iterator
from pathlib import Path

from glintpipe.campaign.pending import pending_tasks
from glintpipe.campaign.plan import Task
from glintpipe.campaign.planner import make_plan
from glintpipe.stages.catalogue import STAGES
from glintpipe.stages.drawing import draw_and_store
from glintpipe.stages.job import Job, analyse_and_store


def perform_pending(*, figures: bool = True) -> Iterator[Task]:
    """Of the campaign in the working directory. Each task is yielded when it is done."""
    plan = make_plan()
    for task in pending_tasks(plan, Path()):
        earlier = plan.earlier(Path(task.folder).parts[1], task.night, task.stage)
        inputs = [Path(output) for before in earlier for output in before.outputs]
        job = Job(Path(task.folder), json.loads(Path(task.settings_file).read_bytes()), inputs)
        if not STAGES[task.stage].figures:
            analyse_and_store(job)
        elif figures:
            draw_and_store(job)
        yield task
