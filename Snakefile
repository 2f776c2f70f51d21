# The workflow of glintpipe. It runs the campaign whose config.yaml is in the working directory.

from glintpipe.campaign.plan import Plan
from glintpipe.campaign.summary import summarise
from glintpipe.errors import InputError

# `glintpipe run` plans once and hands the plan on, so that cluster jobs need not look at the inputs again.
if "plan" in config:
    plan = Plan.load(config["plan"])
else:
    from glintpipe.campaign.planner import make_plan

    try:
        plan = make_plan()
    except InputError as fault:
        raise SystemExit(f"Error: {fault}") from None


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"


rule all:
    input:
        plan.targets(),


include: "workflow/rules/ingest.smk"
include: "workflow/rules/geometry.smk"
include: "workflow/rules/glints.smk"
include: "workflow/rules/rates.smk"
include: "workflow/rules/period.smk"
include: "workflow/rules/night_plots.smk"
include: "workflow/rules/shadow_ranging.smk"
include: "workflow/rules/body.smk"
include: "workflow/rules/inversion.smk"
include: "workflow/rules/tracking.smk"
include: "workflow/rules/spin_history.smk"
include: "workflow/rules/spin_axis.smk"
include: "workflow/rules/reflectance.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/report.smk"
