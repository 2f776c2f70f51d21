"""results/report.html: one file that opens offline."""

import json
import re
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from glintpipe.campaign.code import workflow_root
from glintpipe.campaign.pending import FINISHED
from glintpipe.campaign.plan import Plan
from glintpipe.data.words import counted
from glintpipe.outputs import catalogue, files
from glintpipe.report.embed import Attachment, pack, zoomable_curves
from glintpipe.report.findings import SEVERITY, concerns, findings
from glintpipe.report.numbers import NOTHING, measured
from glintpipe.report.results import Results
from glintpipe.report.views import grid

LARGEST_BYTES = 17_000_000  # once encoded, within the 25 MB that mail servers commonly take
_ZOOMABLE_POINTS = 300_000
_MOST_OPEN_NIGHTS = 3

# What is shown, in order: a figure with its title and priority, or a table.
_OBJECT_ITEMS: tuple[tuple[str, str, int] | str, ...] = (
    ("spin_history", "Spin history", 0),
    "spin_trend",
    "body",
    ("body", "The body", 0),
    "spin_axis",
    ("sky_map", "Sky map", 0),
    ("axis_history", "The axis's path", 0),
    "shape",
    ("shape", "A convex stand-in for the shape", 0),
    ("shape_curves", "Data and the stand-in's fit", 0),
    ("cone_peaks", "The cone's peaks", 0),
    "settling_passes",
    "reflectance",
    "reflectance_fit",
    ("reflectance_fit", "Data and model", 0),
    ("reflectance_values", "The coefficients", 0),
    "best_attitude",
    "shadow_ranges",
)
_NIGHT_ITEMS: tuple[tuple[str, str, int] | str, ...] = (
    "passes",
    ("glints", "Glints", 3),
    "pass_rates",
    ("rates", "Rate bounds", 4),
    ("period", "Folded curve", 3),
    "attitude",
    ("attitude_fit", "Attitude fit", 2),
    ("attitude_families", "The body at the solved attitudes", 2),
    "glint_facets",
    "tracking",
    ("track", "Track", 2),
    ("shadow_fades", "Shadow crossings", 2),
    ("shadow_geometry", "Shadow geometry", 2),
    ("geometry", "Geometry", 6),
    ("lightcurve", "Samples as read", 7),
)
_MOST_OPEN_OBJECTS = 12  # with more, open nights would bury the list


@cache
def _text(name: str) -> str:
    path = workflow_root() / "workflow" / "report" / f"{name}.rst"
    return " ".join(path.read_text("utf-8").split())


def _prose(text: str) -> Markup:
    """Escaped, with `keys` set as code and dates kept on one line."""
    marked = re.sub(r"`([\w.]+)`", r"<code>\1</code>", str(escape(text)))
    return Markup(re.sub(r"\b\d{4}-\d\d-\d\d\b", r"<time>\g<0></time>", marked))


class _Page:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.results = plan, Results(plan)
        self.attachments: list[Attachment] = []
        self.samples = sum(plan.samples(folder, None) for folder in plan.objects)

    def attach(self, path: Path, priority: int) -> Attachment:
        self.attachments.append(Attachment(path, priority))
        return self.attachments[-1]

    def items(self, name: str, night: str) -> list[dict[str, Any]]:
        figures, items = self.results.figures(name, night), list[dict[str, Any]]()
        # One period is no history.
        own = _OBJECT_ITEMS[0 if len(self.results.rows("spin_history", name)) > 1 else 2 :]
        for item in _NIGHT_ITEMS if night else own:
            if isinstance(item, str) and (
                shown := grid(item, lambda table: self.results.rows(table, name, night or None))
            ):
                items.append({"grid": shown})
            elif not isinstance(item, str) and item[0] in figures:
                items.append(
                    {"figure": self.attach(figures[item[0]], item[2]), "title": item[1], "caption": _text(item[0])}
                )
        return items

    def night(self, folder: str, name: str, night: str) -> dict[str, Any]:
        passes, glints = (self.results.rows(table, name, night) for table in ("passes", "glints"))
        problems, place = self.results.problems(name, night), Path(files.RESULTS, folder, night)
        stages = [catalogue.STAGES[stage] for stage in self.plan.objects[folder]["orders"][night]]
        own_tables = [place / files.table_file(t.name) for stage in stages for t in stage.tables if not t.gathered]
        periods = [measured(row["period_s"], row["period_sigma_s"], "s") for row in passes if row["period_s"]]
        share = _ZOOMABLE_POINTS * self.plan.samples(folder, night) // max(self.samples, 1)
        return {
            "date": night,
            "passes": counted(len(passes), "pass"),
            "glints": counted(len(glints), "glint"),
            "period": periods[0] if periods else NOTHING,
            "worst": next(
                (status for status in SEVERITY[:2] if any(row["status"] == status for row in problems)), "ok"
            ),
            "problems": problems,
            "curves": zoomable_curves(place, glints, share),
            "entries": self.items(name, night),
            "downloads": [self.attach(path, 8 if path.stem == "lightcurve" else 5) for path in own_tables],
        }

    def target(self, folder: str) -> dict[str, Any]:
        name, dates = (
            self.plan.objects[folder]["name"],
            [night for night in self.plan.objects[folder]["orders"] if night],
        )
        span = f", {dates[0]}" + f" to {dates[-1]}" * (len(dates) > 1) if dates else ""
        passes = counted(len(self.results.rows("passes", name)), "pass")
        return {
            "name": name,
            "simulated": self.plan.objects[folder]["simulated"],
            "extent": f"{counted(len(dates), 'night')}, {passes}{span}",
            "findings": findings(self.results, name),
            "concerns": concerns(self.results.problems(name)),
            "problems": self.results.problems(name, ""),
            "entries": self.items(name, ""),
            "nights": [self.night(folder, name, night) for night in dates],
            "open": len(dates) <= _MOST_OPEN_NIGHTS and len(self.plan.objects) <= _MOST_OPEN_OBJECTS,
        }

    def methods(self) -> list[tuple[str, str]]:
        """Of the stages that gave some result."""
        names = [entry["name"] for entry in self.plan.objects.values()]
        tables = [(stage.name, table.name) for stage, table in catalogue.gathered_tables()]
        used = dict.fromkeys(stage for stage, table in tables if any(self.results.rows(table, name) for name in names))
        used = dict.fromkeys(
            stage for stage in catalogue.STAGES if stage in used or (stage == "glints" and "geometry" in used)
        )
        return [(stage.replace("_", " ").capitalize(), _text(f"methods/{stage}")) for stage in used]

    def context(self) -> dict[str, Any]:
        objects = [self.target(folder) for folder in self.plan.objects]
        about = {table.name: table.about for table in (catalogue.STATUS, *(t for _, t in catalogue.gathered_tables()))}
        provenance = self.plan.content["provenance"]
        return {
            "title": self.plan.config["name"],
            "objects": objects,
            "failures": [
                row for one in objects for row in self.results.problems(one["name"]) if row["status"] == "failed"
            ],
            "tables": [(self.attach(Path(catalogue.campaign_table(name)), 1), text) for name, text in about.items()],
            "methods": self.methods(),
            "provenance": provenance,
            "config": json.dumps(provenance["config"], indent=1, ensure_ascii=False),
            "curve_caption": _text("zoom"),
        }


def write_report(plan: Plan) -> None:
    """The working directory is the campaign's."""
    loader = FileSystemLoader(Path(__file__).parent / "assets")
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["prose"] = _prose
    page, template = _Page(plan), environment.get_template("page.html")
    context = page.context()
    # The page without its attachments shows how much room they have; each then brings a caption and its markup.
    pack(page.attachments, LARGEST_BYTES - len(template.render(context).encode(errors="replace")))
    files.write_text(Path(catalogue.REPORT), template.render(context))
    files.write_text(Path(FINISHED), json.dumps(plan.path))
