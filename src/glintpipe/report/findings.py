"""The report's first screen: for each object, what was found, how surely, and what went wrong."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass

from glintpipe.outputs.views import Finding, Row, Rows
from glintpipe.report.items import PAGES

SEVERITY = ("failed", "warning", "skipped")


def findings(of: Rows) -> list[Finding]:
    return [finding for page in PAGES for finding in page.findings(of)] or [("Data", "nothing could be read")]


@dataclass(frozen=True)
class Concern:
    status: str
    stage: str
    count: int
    reason: str  # the commonest kind's first wording
    others: int  # how many have another kind of reason


def concerns(problems: list[Row]) -> list[Concern]:
    """One for each stage and status, the gravest first."""
    groups = defaultdict(list)
    for row in problems:
        groups[row["status"], row["stage"]].append(re.sub(r"^pass [^:]*: ", "", row["reason"]))
    found = []
    for (status, stage), reasons in groups.items():
        kinds = [re.sub(r"[-+\d.]+", "", reason)[:60] for reason in reasons]
        ((kind, alike),) = Counter(kinds).most_common(1)
        found.append(Concern(status, stage, len(reasons), reasons[kinds.index(kind)], len(reasons) - alike))
    return sorted(found, key=lambda concern: SEVERITY.index(concern.status))
