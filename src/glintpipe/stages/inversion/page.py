"""What the report shows of this stage."""

from collections.abc import Iterator
from statistics import median

from glintpipe.data.words import counted
from glintpipe.outputs import views
from glintpipe.outputs.csvtable import number
from glintpipe.outputs.numbers import NOTHING, direction, plain
from glintpipe.outputs.views import Finding, Page, Picture, Row, Rows, View


def _z_axis(row: Row) -> str:
    return direction(row["z_ra_deg"], row["z_dec_deg"], row["sigma_deg"])


def _findings(of: Rows) -> Iterator[Finding]:
    rows = of("attitude")
    if best := [row for row in rows if row["rank"] == "1"]:
        sigma = median(number(row["sigma_deg"]) for row in best)
        rough = sum(row["quality"] != "good" for row in best)
        rivals = [row for row in rows if row["rank"] != "1" and row["separated"] == "false"]
        ambiguous = len({(row["night"], row["pass"]) for row in rivals})
        text = f"{len(best)} of {counted(len(of('passes')), 'pass')} solved, to {plain(sigma, '°', 2)}"
        text += f"; ambiguous on {ambiguous}" if ambiguous else "; one family on each"
        yield "Attitude", text + (f"; only approximate on {rough}" if rough else "")


_BEST_ATTITUDE = View("attitude", "The best attitude of each pass; its night has all the families", {
    "Night": views.text("night"),
    "Pass": views.text("pass"),
    "Epoch (UTC)": views.time("epoch_utc"),
    "Body z axis": _z_axis,
    "Rate": views.with_sigma("rate_rad_s", "rate_sigma_rad_s", "rad/s"),
    "Iy/Ix": views.with_sigma("iy_over_ix", "iy_over_ix_sigma"),
    "Iz/Ix": views.with_sigma("iz_over_ix", "iz_over_ix_sigma"),
    "Fit": views.text("quality"),
}, lambda row: row["rank"] == "1")  # fmt: skip

_ATTITUDE = View("attitude", "Attitude families", {
    "Pass": views.text("pass"),
    "Rank": views.text("rank"),
    "Body z axis": _z_axis,
    "Rate": views.with_sigma("rate_rad_s", "rate_sigma_rad_s", "rad/s"),
    "Misfit": views.rounded("rms_mag", "mag", 2),
    "Standing": views.standing,
    "Relation": lambda row: f"{row['relation']} of {row['related_rank']}" if row["relation"] else NOTHING,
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
    assumes=lambda of: "body",
)
