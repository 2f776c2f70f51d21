"""The tables shown on the page: a few columns of each result table, in words and rounded numbers."""

from collections.abc import Callable
from dataclasses import dataclass

from glintpipe.report.numbers import NOTHING, between, direction, measured, moment, number, plain
from glintpipe.report.results import Row

Column = Callable[[Row], str]
MOST_ROWS = 16


@dataclass(frozen=True)
class View:
    title: str
    columns: dict[str, Column]
    table: str = ""  # if not that of its own name
    shows: Callable[[Row], bool] = bool


def _text(name: str) -> Column:
    return lambda row: row[name] or NOTHING


def _time(name: str) -> Column:
    return lambda row: moment(row[name])


def _plain(name: str, unit: str = "", digits: int = 3) -> Column:
    return lambda row: plain(row[name], unit, digits)


def _measured(name: str, sigma: str, unit: str = "") -> Column:
    return lambda row: measured(row[name], row[sigma], unit)


def _standing(row: Row) -> str:
    verdict = "rejected" if row["separated"] == "true" else "as good as rank 1"
    return "best" if row["rank"] == "1" else f"{verdict} (Δχ² {plain(round(float(row['delta_chi2']), 1), digits=2)})"


def _rate(row: Row) -> str:
    return between(row["rate_min_rad_s"], row["rate_max_rad_s"], "rad/s")


def _verdict(row: Row) -> str:
    return ("constrained" if row["constrained"] == "true" else "NOT constrained") + ", at a limit" * (
        row["at_limit"] == "true"
    )


def _z_axis(row: Row) -> str:
    return direction(row["z_ra_deg"], row["z_dec_deg"], row["sigma_deg"])


def _moments(row: Row) -> str:
    cells = [row[f"inertia_{axis}_kg_m2"] for axis in "xyz"]
    return ", ".join(map(plain, cells)) if all(cells) else "not given"


def _shadows(row: Row) -> str:
    if row["convex"] == "true":
        return "none, as it is convex"
    median, worst = (plain(100 * float(row[f"shadow_error_{name}"]), "%", 2) for name in ("median", "99"))
    return f"from a table, within {median} of ray tracing for half the views and {worst} for 99 in 100"


VIEWS = {
    "spin_trend": View("Trend of the period", {
        "From (UTC)": lambda row: row["start_utc"][:10],
        "To": lambda row: row["end_utc"][:10],
        "Passes": _text("passes"),
        "Period": lambda row: f"{plain(row['start_period_s'], digits=4)} to {plain(row['end_period_s'], 's', 4)}",
        "Slope": _measured("slope_s_per_year", "slope_sigma_s_per_year", "s a year"),
        "Trend": _text("trend"),
        "Jump before": _measured("jump_s", "jump_sigma_s", "s"),
    }),
    "body": View("The body", {
        "Triangles": _text("triangles"),
        "Size along x, y, z": lambda row: ", ".join(plain(row[f"size_{axis}_m"]) for axis in "xyz") + " m",
        "Moments": _moments,
        "Shadows": _shadows,
    }),
    "spin_axis": View("Candidate spin axes", {
        "Method": _text("method"),
        "Rank": _text("rank"),
        "Direction": lambda row: direction(row["ra_deg"], row["dec_deg"], row["sigma_deg"]),
        "Sidereal period": _measured("period_s", "period_sigma_s", "s"),
        "Standing": _standing,
        "Note": _text("note"),
    }),
    "shape": View("The convex stand-in, in shape.obj", {
        "Extents x : y : z": lambda row: f"1 : {plain(row['y_over_x'], digits=2)} : {plain(row['z_over_x'], digits=2)}",
        "Area, at the assumed albedo": _plain("area_m2", "m²", 2),
        "Never seen": lambda row: f"{number(row['unseen_share']):.0%}",
        "Added to close it": lambda row: f"{number(row['closing_share']):.0%}",
    }),
    "settling_passes": View("Coming passes that would settle the axis", {
        "Site": _text("site"),
        "Best at (UTC)": _time("best_utc"),
        "Elevation": _plain("elevation_deg", "°", 2),
        "Candidates differ by": _plain("difference_deg", "°", 2),
    }),
    "reflectance": View("Reflectance", {
        "Component": _text("component"),
        "Coefficient": _text("parameter"),
        "Value": _measured("value", "sigma"),
        "Grid": _plain("grid_value", digits=2),
        "Night by night": _measured("nightly_mean", "nightly_scatter"),
        "Verdict": _verdict,
    }),
    "reflectance_fit": View("How well the reflectance fits", {
        "Night": lambda row: row["night"] or "all",
        "Attitude from": _text("attitude_from"),
        "Samples": _text("points"),
        "Pearson's r, grid": _plain("grid_pearson_r", digits=4),
        "r, least squares": _plain("pearson_r", digits=4),
        "Misfit": _plain("rms_mag", "mag", 2),
    }),
    "shadow_ranges": View("Ranges from the Earth's shadow", {
        "Half light (UTC)": _time("event_utc"),
        "Kind": _text("kind"),
        "Range": _measured("range_km", "sigma_km", "km"),
        "By the cylinder": _plain("cylinder_range_km", "km"),
        "Height": _measured("height_km", "height_sigma_km", "km"),
        "Solution": lambda row: f"{row['solution']} of {row['solutions']}",
    }),
    "passes": View("Passes", {
        "Pass": _text("pass"),
        "Start (UTC)": _time("start_utc"),
        "Samples": _text("points"),
        "Apparent period": _measured("period_s", "period_sigma_s", "s"),
        "Rival": lambda row: plain(row["rival_period_s"], "s", 4) + " (as likely)" * (row["ambiguous"] == "true"),
    }),
    "pass_rates": View("Rate bounds", {
        "Pass": _text("pass"),
        "Glints used": lambda row: f"{row['glints_used']} of {row['glints']}",
        "Total rate": _rate,
        "Note": _text("note"),
    }),
    "best_attitude": View("The best attitude of each pass; its night has all the families", {
        "Night": _text("night"),
        "Pass": _text("pass"),
        "Epoch (UTC)": _time("epoch_utc"),
        "Body z axis": _z_axis,
        "Rate": _measured("rate_rad_s", "rate_sigma_rad_s", "rad/s"),
        "Iy/Ix": _measured("iy_over_ix", "iy_over_ix_sigma"),
        "Iz/Ix": _measured("iz_over_ix", "iz_over_ix_sigma"),
        "Fit": _text("quality"),
    }, "attitude", lambda row: row["rank"] == "1"),
    "attitude": View("Attitude families", {
        "Pass": _text("pass"),
        "Rank": _text("rank"),
        "Body z axis": _z_axis,
        "Rate": _measured("rate_rad_s", "rate_sigma_rad_s", "rad/s"),
        "Misfit": _plain("rms_mag", "mag", 2),
        "Standing": _standing,
        "Relation": lambda row: f"{row['relation']} of {row['related_rank']}" if row["relation"] else NOTHING,
    }),
    "glint_facets": View("Which facet glinted", {
        "Peak (UTC)": _time("peak_utc"),
        "Ranks": _text("ranks"),
        "Component": lambda row: row["component"] or "none in the model",
        "Facet": _text("facet"),
        "Miss angle": _measured("miss_deg", "miss_sigma_deg", "°"),
    }),
    "tracking": View("Tracking", {
        "Pass": _text("pass"),
        "Started from": _text("started_from"),
        "Torques": lambda row: row["torques"] or "none",
        "In lock": lambda row: f"{float(row['locked_share']):.0%}",
        "Attitude error": _plain("sigma_deg", "°", 2),
        "Misfit": _plain("rms_mag", "mag", 2),
        "Manoeuvres": lambda row: row["manoeuvres_utc"] or "none",
    }),
}  # fmt: skip


@dataclass(frozen=True)
class Grid:
    title: str
    source: str
    headings: list[str]
    cells: list[list[str]]
    left_out: int


def grid(name: str, rows_of: Callable[[str], list[Row]]) -> Grid | None:
    """None if there is nothing to show."""
    view = VIEWS[name]
    rows = list(filter(view.shows, rows_of(view.table or name)))
    cells = [[column(row) for column in view.columns.values()] for row in rows[:MOST_ROWS]]
    return (
        Grid(view.title, f"{view.table or name}.csv", list(view.columns), cells, len(rows) - len(cells))
        if rows
        else None
    )
