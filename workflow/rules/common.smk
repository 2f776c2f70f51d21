import re
import sys
from pathlib import Path

from glintpipe.outputs import catalogue, files

# Neither path is a param, so moving or reinstalling the package reruns nothing.
PYTHON = sys.executable
SCRIPTS = str(Path(workflow.basedir, "workflow", "scripts"))
FOLDERS = {"night": "results/{object}/{night}", "object": "results/{object}"}


wildcard_constraints:
    object="|".join(map(re.escape, plan.objects)),
    night=r"\d{4}-\d\d-\d\d",


def folder_of(stage):
    return FOLDERS[catalogue.STAGES[stage].scope]


def inputs_of(stage):
    return unpack(lambda wildcards: plan.inputs(stage, wildcards.object, wildcards.get("night", "")))


def figure_of(stage, name):
    nightly = catalogue.STAGES[stage].scope == "night"
    return report(
        f"{folder_of(stage)}/{files.figure_file(name)}",
        caption=f"../report/{name}.rst",
        category="{object}",
        subcategory=name.replace("_", " "),
        labels={"night": "{night}" if nightly else "all nights"},
    )


def outputs_of(stage):
    spec = catalogue.STAGES[stage]
    figures = [figure_of(stage, name) for name in spec.figures]
    return figures + [f"{folder_of(stage)}/{name}" for name in catalogue.stage_files(spec)[len(figures) :]]


def log_of(stage):
    return f"{folder_of(stage)}/{files.log_file(stage)}"


def memory_mb(base_mb):
    """Megabytes: a base, and an allowance for each sample that the job loads."""
    return lambda wildcards: base_mb + plan.samples(wildcards.object, wildcards.get("night")) // 1000


def command_of(stage):
    script = f"{{PYTHON:q}} -P {{SCRIPTS:q}}/{stage}.py"
    return script + " {input.order:q} {params.folder:q} --threads {threads} 2> {log:q}"


onstart:
    # With any limit on the rate of jobs, Snakemake 9.27 gains a wake-up each second for every finished job, and soon
    # uses more CPU than the jobs. No flag lifts its default of 100 a second, which we never reach. A user's own stays.
    if getattr(workflow.scheduling_settings.max_jobs_per_timespan, "max_jobs", None) == 100:
        workflow.scheduler.job_rate_limiter = None


onsuccess:
    if "plan" not in config:
        text, succeeded = summarise(plan, Path())
        print(text)
        if not succeeded:
            raise SystemExit(1)
