"""What the report shows of this stage."""

from collections.abc import Iterator

from glintpipe.data.words import counted
from glintpipe.outputs import views
from glintpipe.outputs.numbers import NOTHING, at_least
from glintpipe.outputs.views import Finding, Page, Picture, Row, Rows, View
from glintpipe.stages.rates.science import MAY_BE_STARS


def _rate(row: Row) -> str:
    return at_least(row["rate_min_rad_s"], "rad/s") if is_firm(row) else NOTHING


def is_firm(row: Row) -> bool:
    return bool(row["rate_min_rad_s"]) and MAY_BE_STARS not in row["note"]


def _findings(of: Rows) -> Iterator[Finding]:
    glints, rates = of("glints"), of("pass_rates")
    if not of("passes"):
        return
    text = f"{len(glints) or 'none'} found"
    if bounded := [row for row in rates if is_firm(row) and float(row["rate_min_rad_s"])]:
        text += f"; rate {_rate(bounded[-1])} on {bounded[-1]['night']}"
    excluded = sum(row["nominal_excluded"] == "true" for row in rates)
    yield "Glints", text + (f"; the nominal rate is excluded on {counted(excluded, 'pass')}" if excluded else "")


_PASS_RATES = View("pass_rates", "Rate bounds", {
    "Pass": views.text("pass"),
    "Glints used": lambda row: f"{row['glints_used']} of {row['glints']}",
    "Total rate": _rate,
    "Note": views.text("note"),
})  # fmt: skip

PAGE = Page(
    40,
    nightly=(_PASS_RATES, Picture("rates", "Rate bounds", 4)),
    findings=_findings,
    assumes=lambda of: "lobe" * any(map(is_firm, of("pass_rates"))),
)
