"""The start of every stage's script."""

import gc
import json
import sys
from importlib import import_module
from pathlib import Path


def main(stage: str) -> None:
    """The script's arguments are the plan's settings file, the status file to write, and the number of threads."""
    settings, status, threads = sys.argv[1:]
    # Looking through the imports for garbage, as they load and at the exit, costs a tenth of a short job.
    gc.disable()
    spec, job = (import_module(f"glintpipe.stages.{stage}.{part}") for part in ("spec", "job"))
    from glintpipe.stages.job import Job  # noqa: PLC0415

    gc.freeze()
    gc.enable()
    Job(spec.STAGE, Path(status).parents[1], json.loads(Path(settings).read_bytes()), int(threads)).perform(job.run)
