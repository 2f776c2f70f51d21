"""What the report shows of this stage."""

from collections.abc import Iterator

from glintpipe.data.words import counted, listed
from glintpipe.outputs import views
from glintpipe.outputs.numbers import measured, plain
from glintpipe.outputs.views import Finding, Page, Picture, Row, Rows, View


def _flagged(row: Row) -> str:
    if row["verdict"] == "unexplained":
        return f"{row['night']} (no fixed offset explains it)"
    if float(row["sigma_deg"]) > float(row["offset_deg"]):
        return f"{row['night']} (the data do not say how far)"
    return f"{row['night']} (by {measured(row['offset_deg'], row['sigma_deg'], 'deg')})"


def _findings(of: Rows) -> Iterator[Finding]:
    judged = [row for row in of("pointing") if row["off_law"]]
    if not judged:
        return
    off = [row for row in judged if row["off_law"] == "true"]
    total = counted(len(judged), "pass")
    text = f"kept on all {total}"
    if off:
        text = f"OFF THE LAW on {len(off)} of {total}: {listed(list(map(_flagged, off)))}"
    tested = [row for row in of("pass_rates") if row["nominal_excluded"]]
    excluded = [row["night"] for row in tested if row["nominal_excluded"] == "true"]
    if tested:
        text += f". The glints exclude the nominal rate on {listed(excluded) if excluded else 'no night'}"
    yield "Pointing", text


_POINTING = View("pointing", "Passes against the pointing law", {
    "Night": views.text("night"),
    "Pass": views.text("pass"),
    "Verdict": views.text("verdict"),
    "Offset": views.with_sigma("offset_deg", "sigma_deg", "deg"),
    "About x, y, z (deg)": lambda row: ", ".join(plain(row[f"offset_{axis}_deg"], digits=2) for axis in "xyz"),
    "Solutions": views.text("solutions"),
    "Misfit on the law": views.rounded("misfit_mag", "mag", 2),
    "With the offset": views.rounded("offset_misfit_mag", "mag", 2),
}, shows=lambda row: bool(row["off_law"]))  # fmt: skip

PAGE = Page(
    1,
    overall=(_POINTING, Picture("pointing", "The pointing law", 0)),
    findings=_findings,
    assumes=lambda of: "body",
    is_alarming=lambda of: any(row["off_law"] == "true" for row in of("pointing")),
)
