"""What the report shows of this stage."""

from collections.abc import Iterator
from statistics import median

from glintpipe.data.words import counted
from glintpipe.outputs import views
from glintpipe.outputs.csvtable import number
from glintpipe.outputs.numbers import plain
from glintpipe.outputs.views import Finding, Page, Picture, Rows, View


def _findings(of: Rows) -> Iterator[Finding]:
    tracks = of("tracking")
    if held := [row for row in tracks if row["sigma_deg"]]:
        sigma = median(number(row["sigma_deg"]) for row in held)
        share = min(number(row["locked_share"]) for row in tracks)
        lock = "always in lock" if share == 1 else f"in lock for {share:.0%} of the worst"
        yield "Tracking", f"{counted(len(held), 'pass')} followed to {plain(sigma, '°', 2)}; {lock}"


_TRACKING = View("tracking", "Tracking", {
    "Pass": views.text("pass"),
    "Started from": views.text("started_from"),
    "Torques": lambda row: row["torques"] or "none",
    "In lock": lambda row: f"{float(row['locked_share']):.0%}",
    "Attitude error": views.rounded("sigma_deg", "°", 2),
    "Misfit": views.rounded("rms_mag", "mag", 2),
    "Manoeuvres": lambda row: row["manoeuvres_utc"] or "none",
})  # fmt: skip

PAGE = Page(90, nightly=(_TRACKING, Picture("track", "Track", 2)), findings=_findings, assumes=lambda of: "body")
