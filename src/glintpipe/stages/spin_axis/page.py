"""What the report shows of this stage."""

from collections.abc import Iterator
from math import radians

from glintpipe.data.significance import SIGNIFICANT_SIGMAS
from glintpipe.outputs import views
from glintpipe.outputs.csvtable import number
from glintpipe.outputs.numbers import direction, measured, percent, plain
from glintpipe.outputs.views import Finding, Page, Picture, Row, Rows, View
from glintpipe.stages.spin_axis.science.candidate import VAGUEST_RAD

_ASSUMED = {  # by method, the best first
    "fit": "the given shape, spinning about a fixed axis {nutation} from its z",
    "any-shape": "a spin about one axis, but no shape",
    "circles": "a cone on the body, spinning about a fixed axis {nutation} from its own",
}


def allowed_axes(of: Rows) -> list[Row]:
    """Those of the best method that gave any."""
    rows = [row for row in of("spin_axis") if row["separated"] == "false"]
    held = {(row["ra_deg"], row["dec_deg"]) for row in rows if row["method"] == "any-shape"}
    rows = [row for row in rows if row["method"] == "any-shape" or (row["ra_deg"], row["dec_deg"]) not in held]
    by_method = [[row for row in rows if row["method"] == method] for method in _ASSUMED]
    # The circles say more than a region that is no spot.
    return min(filter(None, by_method), key=lambda own: own[0].get("ambiguous") == "true", default=[])


def axis_is_ambiguous(of: Rows) -> bool:
    allowed = allowed_axes(of)
    if allowed and allowed[0]["method"] == "any-shape":
        return allowed[0]["ambiguous"] == "true"
    return len(allowed) > 1 or any(row["ambiguous"] == "true" for row in allowed)


def _assumption(of: Rows) -> str:
    text = "".join(_ASSUMED[row["method"]] for row in allowed_axes(of)[:1])
    return text.format(nutation=plain(views.configured(of, "spin_axis.nutation_deg"), "°"))


def _direction(row: Row) -> str:
    return direction(row["ra_deg"], row["dec_deg"], row["sigma_deg"])


def _findings(of: Rows) -> Iterator[Finding]:
    if not (allowed := allowed_axes(of)):
        return
    best, *rivals = allowed
    period = measured(best["period_s"], best["period_sigma_s"], "s")
    text = _direction(best) + (f", sidereal period {period}" if best["period_s"] else ", sense unknown")
    moves = any(row["moving"] == "true" or row["season"] != "1" for row in of("axis_history"))
    text += f" on {best['epoch_utc'][:10]}" * bool(best["epoch_utc"])
    if abs(number(best["drift_s_per_day"])) > SIGNIFICANT_SIGMAS * number(best["drift_sigma_s_per_day"]):
        text += f", changing by {measured(best['drift_s_per_day'], best['drift_sigma_s_per_day'], 's a day')}"
    text += "; the axis differs on other nights" * (best["method"] == "any-shape" and moves)
    if best["ambiguous"] == "true":
        region = f"the 95 % region covers {plain(best['area_deg2'])} square degrees"
        text += f"; ambiguous: this peak holds {percent(best['probability'])} of the probability, and {region}"
        if radians(number(best["sigma_deg"])) > VAGUEST_RAD:
            text = f"not found, as it is ambiguous: {region}"
    elif axis_is_ambiguous(of):
        text += f"; ambiguous: {len(allowed)} candidates fit, and the next is {_direction(rivals[0])}"
    yield "Spin axis", text


def _standing(row: Row) -> str:
    if not row["probability"]:
        return views.standing(row)
    return "ambiguous: " * (row["ambiguous"] == "true") + f"{percent(row['probability'])} probable"


_SPIN_AXIS = View("spin_axis", "Candidate spin axes", {
    "Method": views.text("method"),
    "Rank": views.text("rank"),
    "Direction": _direction,
    "Sidereal period": views.with_sigma("period_s", "period_sigma_s", "s"),
    "Standing": _standing,
    "Note": views.text("note"),
})  # fmt: skip

_EVIDENCE = View("axis_evidence", "What each kind of evidence says of the axis", {
    "Evidence": lambda row: row["evidence"].replace("latitude", "the bisector's angle from the axis"),
    "Passes": views.text("passes"),
    "95 % region": views.rounded("area_deg2", "square degrees"),
    "By itself": lambda row: "ambiguous" if row["ambiguous"] == "true" else "one spot",
})  # fmt: skip

_SHAPE = View("shape", "The convex model, in shape.obj", {
    "Extents x : y : z": lambda row: f"1 : {plain(row['y_over_x'], digits=2)} : {plain(row['z_over_x'], digits=2)}",
    "Area, at the assumed albedo": views.rounded("area_m2", "m²", 2),
    "Never seen": lambda row: percent(row["unseen_share"]),
    "Added to close it": lambda row: percent(row["closing_share"]),
})  # fmt: skip

_SETTLING_PASSES = View("settling_passes", "Coming passes that would tell most about the axis", {
    "Site": views.text("site"),
    "From (UTC)": views.time("start_utc"),
    "To": views.time("end_utc"),
    "Best at": views.time("best_utc"),
    "Elevation": views.rounded("elevation_deg", "°", 2),
    "Flashes would differ in phase by": views.rounded("difference_deg", "°", 2),
    "Share of the region left": views.rounded("remaining_share", digits=1),
})  # fmt: skip

_COMING_FLASHES = View("coming_flashes", "Coming passes on which flashes are more likely than not", {
    "Site": views.text("site"),
    "Probability": lambda row: f"{number(row['probability']):.0%}",
    "Likely from (UTC)": views.time("likely_start_utc"),
    "Until": views.time("likely_end_utc"),
    "Strongest at": views.time("best_utc"),
    "Elevation": views.rounded("elevation_deg", "°", 2),
}, lambda row: bool(row["likely_start_utc"]))  # fmt: skip

PAGE = Page(
    60,
    overall=(
        _SPIN_AXIS,
        Picture("sky_map", "Sky map", 0),
        _EVIDENCE,
        Picture("axis_evidence", "The evidence for the axis", 0),
        Picture("flash_families", "Families of flashes", 0),
        Picture("axis_history", "The axis's path", 0),
        _SHAPE,
        Picture("shape", "A convex model of the shape", 0),
        Picture("shape_curves", "Data and the convex model's fit", 0),
        Picture("cone_peaks", "The cone's peaks", 0),
        _SETTLING_PASSES,
        _COMING_FLASHES,
    ),
    findings=_findings,
    assumes=_assumption,
)
