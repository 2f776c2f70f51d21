"""The start of every job's process."""

import json
import logging
import sys
from collections.abc import Callable
from pathlib import Path

from glintpipe.stages.job import Job


def main(perform: Callable[[Job], None]) -> None:
    """The arguments are the plan's settings file, the status file to write, the threads, and the rule's inputs."""
    settings_file, status_file, threads, *inputs = sys.argv[1:]
    settings = json.loads(Path(settings_file).read_bytes())
    logging.basicConfig(format="%(message)s")
    logging.getLogger("glintpipe").setLevel(logging.INFO)
    perform(Job(Path(status_file).parents[1], settings, list(map(Path, inputs)), int(threads)))
