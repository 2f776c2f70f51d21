"""What the report shows of this stage."""

from collections.abc import Iterator

from glintpipe.data.words import counted
from glintpipe.outputs import views
from glintpipe.outputs.numbers import between
from glintpipe.outputs.views import Finding, Page, Picture, Row, Rows, View


def _rate(row: Row) -> str:
    return between(row["rate_min_rad_s"], row["rate_max_rad_s"], "rad/s")


def _findings(of: Rows) -> Iterator[Finding]:
    glints, rates = of("glints"), of("pass_rates")
    if not of("passes"):
        return
    text, bounded = f"{len(glints) or 'none'} found", [row for row in rates if row["rate_min_rad_s"]]
    if bounded:
        last = bounded[-1]
        text += f"; rate {between(last['rate_min_rad_s'], last['rate_max_rad_s'], 'rad/s')}"
        text += f" on {last['night']}" * (len(bounded) > 1) + " (only the lower bound is rigorous)" * bool(
            last["rate_max_rad_s"]
        )
    excluded = sum(row["nominal_excluded"] == "true" for row in rates)
    yield "Glints", text + (f"; the nominal rate is excluded on {counted(excluded, 'pass')}" if excluded else "")


_PASS_RATES = View("pass_rates", "Rate bounds", {
    "Pass": views.text("pass"),
    "Glints used": lambda row: f"{row['glints_used']} of {row['glints']}",
    "Total rate": _rate,
    "Note": views.text("note"),
})  # fmt: skip

PAGE = Page(40, nightly=(_PASS_RATES, Picture("rates", "Rate bounds", 4)), findings=_findings)
