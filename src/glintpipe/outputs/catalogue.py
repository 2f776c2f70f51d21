"""All stages, each after those that it reads, and the campaign's own files."""

from glintpipe.outputs import (
    body,
    files,
    geometry,
    glints,
    ingest,
    inversion,
    night_plots,
    period,
    rates,
    reflectance,
    shadow_ranging,
    spin_axis,
    spin_history,
    tracking,
)
from glintpipe.outputs.spec import Stage, Table

_MODULES = (
    body,
    ingest,
    geometry,
    glints,
    rates,
    period,
    night_plots,
    shadow_ranging,
    inversion,
    tracking,
    spin_history,
    spin_axis,
    reflectance,
)
STAGES: dict[str, Stage] = {module.STAGE.name: module.STAGE for module in _MODULES}

STATUS = Table(
    "status",
    "What each stage made of each night. A file that could not be read has no night.",
    {
        "night": "The night; empty for a file as a whole, or a stage over all nights.",
        "stage": "The stage.",
        "status": "ok, warning, skipped or failed.",
        "reason": "Why.",
    },
)

REPORT = f"{files.RESULTS}/report.html"
PROVENANCE = f"{files.RESULTS}/provenance.json"


def campaign_table(name: str) -> str:
    return f"{files.RESULTS}/tables/{files.table_file(name)}"


def gathered_tables() -> list[tuple[Stage, Table]]:
    return [(stage, table) for stage in STAGES.values() for table in stage.tables if table.gathered]


def campaign_tables() -> list[str]:
    return [campaign_table(table.name) for table in (STATUS, *(table for _, table in gathered_tables()))]


def stage_files(stage: Stage) -> list[str]:
    """What a job writes in its folder, its figures first."""
    return [
        *map(files.figure_file, stage.figures),
        *(files.table_file(table.name) for table in stage.tables),
        *map(files.mesh_file, stage.meshes),
        *map(files.archive_file, stage.archives),
        files.receipt_file(stage.name),
    ]
