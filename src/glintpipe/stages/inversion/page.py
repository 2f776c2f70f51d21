"""What the report shows of this stage."""

from collections import Counter
from collections.abc import Iterator

from glintpipe.data.words import counted
from glintpipe.outputs import views
from glintpipe.outputs.numbers import NOTHING, direction, median_of
from glintpipe.outputs.views import Finding, Page, Picture, Row, Rows, View


def _z_axis(row: Row) -> str:
    return direction(row["z_ra_deg"], row["z_dec_deg"], row["sigma_deg"])


def _findings(of: Rows) -> Iterator[Finding]:
    allowed = [row for row in of("attitude") if row["separated"] == "false"]
    if best := [row for row in allowed if row["rank"] == "1"]:
        error = median_of("error", (row["sigma_deg"] for row in best), "°")
        text = f"fitted on {len(best)} of {counted(len(of('passes')), 'pass')}"
        if unsettled := len(views.passes_with_rivals(of)):
            most = max(Counter((row["night"], row["pass"]) for row in allowed).values())
            text += f", but ambiguous on {unsettled}, where {'up to ' * (unsettled > 1)}{most} different attitudes fit"
            text += f". If the best is right, {error}"
        else:
            text += f", with no rival; {error}"
        approximate = sum(row["quality"] != "good" for row in best)
        yield "Attitude", text + f". The fit is only approximate on {approximate}" * bool(approximate)


def _assumption(of: Rows) -> str:
    is_fitted = any(row["body"] == "fitted" for row in of("attitude"))
    return f"the {'fitted' if is_fitted else 'given'} shape and materials, and no torques"


_BEST_ATTITUDE = View("attitude", "The attitudes that fit; each night also lists the rejected ones", {
    "Night": views.text("night"),
    "Pass": views.text("pass"),
    "Epoch (UTC)": views.time("epoch_utc"),
    "Body z axis": _z_axis,
    "Rate": views.with_sigma("rate_rad_s", "rate_sigma_rad_s", "rad/s"),
    "Iy/Ix": views.with_sigma("iy_over_ix", "iy_over_ix_sigma"),
    "Iz/Ix": views.with_sigma("iz_over_ix", "iz_over_ix_sigma"),
    "Fit": views.text("quality"),
    "Standing": views.standing,
}, lambda row: row["separated"] == "false")  # fmt: skip

_ATTITUDE = View("attitude", "Attitude families", {
    "Pass": views.text("pass"),
    "Rank": views.text("rank"),
    "Body z axis": _z_axis,
    "Rate": views.with_sigma("rate_rad_s", "rate_sigma_rad_s", "rad/s"),
    "Misfit": views.rounded("rms_mag", "mag", 2),
    "Standing": views.standing,
    "Relation": lambda row: f"{row['relation']} of rank {row['related_rank']}" if row["relation"] else NOTHING,
})  # fmt: skip

_GLINT_FACETS = View("glint_facets", "Which facet glinted", {
    "Peak (UTC)": views.time("peak_utc"),
    "Ranks": views.text("ranks"),
    "Component": lambda row: row["component"] or "none in the model",
    "Facet": views.text("facet"),
    "Miss angle": views.with_sigma("miss_deg", "miss_sigma_deg", "°"),
})  # fmt: skip

PAGE = Page(
    80,
    overall=(_BEST_ATTITUDE,),
    nightly=(
        _ATTITUDE,
        Picture("attitude_fit", "Attitude fit", 2),
        Picture("attitude_families", "The body at the solved attitudes", 2),
        _GLINT_FACETS,
    ),
    findings=_findings,
    assumes=_assumption,
)
