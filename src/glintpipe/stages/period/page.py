"""What the report shows of this stage."""

from collections.abc import Iterator

from glintpipe.outputs import views
from glintpipe.outputs.csvtable import number
from glintpipe.outputs.numbers import measured, plain
from glintpipe.outputs.views import Finding, Page, Picture, Rows, View


def _findings(of: Rows) -> Iterator[Finding]:
    passes, history = of("passes"), of("spin_history")
    found = [row for row in passes if row["period_s"]]
    if not found:
        if passes:
            yield "Period", "none can be claimed"
        return
    last = found[-1]
    text = f"{measured(last['period_s'], last['period_sigma_s'], 's')} (apparent)"
    entry = next((row for row in history if (row["night"], row["pass"]) == (last["night"], last["pass"])), None)
    if entry and number(entry["harmonic"]) != 1:
        text += f", or {plain(entry['period_s'], 's', 4)} in line with the other passes"
    elif last["ambiguous"] == "true":
        text += f", or perhaps {plain(last['rival_period_s'], 's', 4)}"
    if len(passes) > 1:
        helped = sum(row["helped"] == "true" for row in history)
        text += f", on {last['night']}; found on {len(found)} of {len(passes)} passes"
        text += f", and with their help on {helped} more" * bool(helped)
    yield "Period", text


_PASSES = View("passes", "Passes", {
    "Pass": views.text("pass"),
    "Start (UTC)": views.time("start_utc"),
    "Samples": views.text("points"),
    "Apparent period": views.with_sigma("period_s", "period_sigma_s", "s"),
    "Rival": lambda row: plain(row["rival_period_s"], "s", 4) + " (as likely)" * (row["ambiguous"] == "true"),
})  # fmt: skip

PAGE = Page(10, nightly=(_PASSES, Picture("period", "Folded curve", 3)), findings=_findings)
