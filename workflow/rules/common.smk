import re
import sys
from pathlib import Path

from glintpipe.stages import catalogue

# Neither path is a param, so moving or reinstalling the package reruns nothing.
PYTHON = sys.executable
SCRIPTS = str(Path(workflow.basedir, "workflow", "scripts"))
OBJECT = "results/{object}"
NIGHT = "results/{object}/{night}"


wildcard_constraints:
    object="|".join(map(re.escape, plan.objects)),
    night=r"\d{4}-\d\d-\d\d",


def planned(stage):
    """The inputs that decide a rerun, by their content. All others are `ancient`, so that their age does not."""
    return lambda wildcards: plan.inputs(stage, wildcards.object, wildcards.get("night", ""))


def records(output):
    """A record from each job that makes it for this night or object. There is none where that stage does not run."""
    stage = catalogue.MAKERS[Path(output).stem]

    def files(wildcards):
        folder, night = wildcards.object, wildcards.get("night")
        nights = [night] if night else plan.nights(folder)
        places = nights if stage.scope == "night" else [""]
        made = [place for place in places if stage.name in plan.stages(folder, place)]
        return [ancient(str(output).format(object=folder, night=place)) for place in made]

    return files


def figure(folder, name):
    return report(
        f"{folder}/{name}.png",
        caption=str(catalogue.CAPTIONS[name]),
        category="{object}",
        subcategory=name.replace("_", " "),
        labels={"night": "{night}" if folder == NIGHT else "all nights"},
    )


def memory_mb(base_mb):
    """Megabytes: a base, and an allowance for each sample that the job loads."""
    return lambda wildcards: base_mb + plan.samples(wildcards.object, wildcards.get("night")) // 1000


# A job's threads are its own. Those of BLAS only slow matrices this small, and spin on a busy machine.
JOB = (
    "OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 {PYTHON:q} -P {SCRIPTS:q}/job.py"
    " {input.settings:q} {output.status:q} {threads} {input:q} 2> {log:q}"
)


onsuccess:
    if "plan" not in config:
        text, succeeded = summarise(plan, Path())
        print(text)
        if not succeeded:
            raise SystemExit(1)
