"""Remove the results of jobs that the campaign no longer has. Files that we did not write stay."""

from contextlib import suppress
from pathlib import Path

from glintpipe.campaign.plan import Plan
from glintpipe.campaign.store import CACHE, read_json
from glintpipe.outputs import files
from glintpipe.stages import catalogue
from glintpipe.stages.memo import Memo


def _is_ours(folder: Path) -> bool:
    """A user's copy of some results holds status files that name another folder."""
    statuses = (read_json(folder / files.status_file(stage)) for stage in catalogue.STAGES)
    return any(status.get("folder") == folder.as_posix() for status in statuses if status)


def _prune_folder(folder: Path, planned: set[tuple[str, str]]) -> None:
    scope = "object" if folder.parent == Path(files.RESULTS) else "night"
    for stage in catalogue.STAGES.values():
        if stage.scope == scope and (folder.as_posix(), stage.name) not in planned:
            copies = [copy for name in stage.figures for copy in files.figure_copies(name)]
            for name in (*copies, *catalogue.stage_files(stage), files.log_file(stage.name)):
                (folder / name).unlink(missing_ok=True)
            Memo(folder, stage.name).forget_unused()
    for empty in (folder / "work", folder / "logs", folder):
        with suppress(OSError):
            empty.rmdir()


def prune(plan: Plan) -> None:
    results = Path(files.RESULTS)
    tasks = list(plan.tasks())
    for leftover in list(results.rglob(f".*{files.PARTIAL_SUFFIX}")):
        leftover.unlink(missing_ok=True)
    planned = {(task.folder, task.stage) for task in tasks}
    for pattern in ("*/*/work", "*/work"):
        for folder in sorted(work.parent for work in results.glob(pattern) if _is_ours(work.parent)):
            _prune_folder(folder, planned)
    wanted = {plan.path, *plan.content["cached"], *(task.settings_file for task in tasks)}
    for path in Path(CACHE).glob("*/*"):
        if path.as_posix() not in wanted:
            path.unlink()
