"""Snakemake on this machine, under a profile. The arguments are the Snakefile, profile, plan, cores and targets.

It goes through Snakemake's API, where the rate of jobs has no limit. The command always sets one, and keeping to it
wakes the scheduler once a second for every job that has finished.
"""

import sys
from pathlib import Path

import yaml
from snakemake.api import SnakemakeApi
from snakemake.scheduling.greedy import SchedulerSettings
from snakemake.settings import types
from snakemake.utils import available_cpu_count

from glintpipe.cli.fork_server import serving


def main() -> None:
    snakefile, profile_folder, plan, cores, *targets = sys.argv[1:]
    profile = yaml.safe_load(Path(profile_folder, "config.yaml").read_bytes())
    with serving(), SnakemakeApi(types.OutputSettings()) as api:
        try:
            workflow = api.workflow(
                types.ResourceSettings(cores=available_cpu_count() if cores == "all" else int(cores)),
                types.ConfigSettings(config={"plan": plan}),
                snakefile=Path(snakefile),
            )
            workflow.dag(
                types.DAGSettings(targets=frozenset(targets), force_incomplete=profile["rerun-incomplete"])
            ).execute_workflow(
                execution_settings=types.ExecutionSettings(keep_going=profile["keep-going"], standalone=True),
                scheduling_settings=types.SchedulingSettings(scheduler=profile["scheduler"]),
                scheduler_settings=SchedulerSettings(),
            )
        except Exception as fault:  # noqa: BLE001 - it is printed, and fails the run
            api.print_exception(fault)
            sys.exit(1)


if __name__ == "__main__":
    main()
