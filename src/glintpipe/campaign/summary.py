"""The few lines that close a run."""

from collections import Counter
from pathlib import Path

from glintpipe.campaign.plan import Plan
from glintpipe.data.words import counted, printable
from glintpipe.outputs import csvtable
from glintpipe.stages import catalogue

_MOST_FAILURES = 10


def summarise(plan: Plan, root: Path) -> tuple[str, bool]:
    """The text, and whether the run counts as a success."""
    status, passes, glints = (
        csvtable.read_rows(root / catalogue.campaign_table(n)) for n in ("status", "passes", "glints")
    )
    nights = sum(len(plan.nights(folder)) for folder in plan.objects)
    tally = Counter(row["status"] for row in status)
    failures = [row for row in status if row["status"] == "failed"]
    sizes = zip(
        (len(plan.objects), nights, len(passes), len(glints)), ("object", "night", "pass", "glint"), strict=True
    )
    warnings = counted(tally["warning"], "warning")
    lines = [
        ", ".join(counted(*size) for size in sizes) + ".",
        f"{tally['failed']} failed, {tally['skipped']} skipped, {warnings}: see {catalogue.campaign_table('status')}.",
        *(
            f"  failed: {' '.join(filter(None, (r['object'], r['night'])))}: {r['reason']}"
            for r in failures[:_MOST_FAILURES]
        ),
    ]
    if len(failures) > _MOST_FAILURES:
        lines.append(f"  and {len(failures) - _MOST_FAILURES} more")
    refused = (
        "Nothing could be read." if not nights else "`strict` is set." if failures and plan.config["strict"] else ""
    )
    lines += [f"Error: {refused}"] if refused else []
    lines.append(f"Report: {(root / catalogue.REPORT).resolve()}")
    return "\n".join(map(printable, lines)), not refused
