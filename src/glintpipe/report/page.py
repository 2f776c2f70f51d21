"""results/report.html: one file that opens offline."""

import json
import re
from collections.abc import Collection
from functools import cache, partial
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from glintpipe.campaign.pending import FINISHED
from glintpipe.campaign.plan import Plan
from glintpipe.data.words import counted
from glintpipe.outputs import files
from glintpipe.outputs.numbers import NOTHING, measured
from glintpipe.outputs.views import Picture, View
from glintpipe.report.embed import Attachment, pack, zoomable_curves
from glintpipe.report.findings import SEVERITY, concerns, findings
from glintpipe.report.items import PAGES, grid
from glintpipe.report.results import Results
from glintpipe.stages import catalogue

LARGEST_BYTES = 17_000_000  # once encoded, within the 25 MB that mail servers commonly take
_ZOOMABLE_POINTS = 300_000
_MOST_OPEN_NIGHTS = 3
_MOST_OPEN_OBJECTS = 12  # with more, open nights would bury the list
_ASSETS = Path(__file__).parent / "assets"


@cache
def _text(path: Path) -> str:
    return " ".join(path.read_text("utf-8").split())


def _prose(text: str, anchor: str = "", nights: Collection[str] = ()) -> Markup:
    """Escaped, with `keys` set as code and dates kept on one line. Those among `nights` lead there."""

    def date(found: re.Match[str]) -> str:
        marked = f"<time>{found[0]}</time>"
        return f'<a href="#{anchor}-{found[0]}">{marked}</a>' if found[0] in nights else marked

    marked = re.sub(r"`([\w.]+)`", r"<code>\1</code>", str(escape(text)))
    return Markup(re.sub(r"\b\d{4}-\d\d-\d\d\b", date, marked))


class _Page:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.results = Results(plan)
        self.attachments: list[Attachment] = []
        self.samples = sum(plan.samples(folder, None) for folder in plan.objects)

    def attach(self, path: Path, priority: int) -> Attachment:
        self.attachments.append(Attachment(path, priority))
        return self.attachments[-1]

    def items(self, name: str, night: str) -> list[dict[str, Any]]:
        figures = self.results.figures(name, night)
        items = list[dict[str, Any]]()
        pages = [page for page in PAGES if page.is_shown(partial(self.results.rows, name=name))]
        for page, item in ((own, item) for own in pages for item in (own.nightly if night else own.overall)):
            mark: dict[str, Any] = {
                "place": None if night or any(each["place"] == page.place for each in items) else page.place
            }
            if isinstance(item, View) and (shown := grid(item, self.results.rows(item.table, name, night or None))):
                items.append(mark | {"grid": shown})
            elif isinstance(item, Picture) and item.figure in figures:
                figure = self.attach(figures[item.figure], item.priority)
                caption = catalogue.CAPTIONS[item.figure]
                items.append(mark | {"figure": figure, "title": item.title, "caption": _text(caption)})
        return items

    def night(self, folder: str, name: str, night: str) -> dict[str, Any]:
        passes, glints = (self.results.rows(table, name, night) for table in ("passes", "glints"))
        problems = self.results.problems(name, night)
        place = Path(files.RESULTS, folder, night)
        stages = [catalogue.STAGES[stage] for stage in self.plan.stages(folder, night)]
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
        name = self.plan.objects[folder]["name"]
        dates = self.plan.nights(folder)
        span = f", {dates[0]}" + f" to {dates[-1]}" * (len(dates) > 1) if dates else ""
        passes = counted(len(self.results.rows("passes", name)), "pass")
        return {
            "name": name,
            "simulated": self.plan.objects[folder]["simulated"],
            "extent": f"{counted(len(dates), 'night')}, {passes}{span}",
            "findings": findings(partial(self.results.rows, name=name)),
            "concerns": concerns(self.results.problems(name)),
            "problems": self.results.problems(name, ""),
            "entries": self.items(name, ""),
            "dates": set(dates),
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
        return [
            (stage.replace("_", " ").capitalize(), _text(catalogue.FOLDER / stage / "captions/method.rst"))
            for stage in used
        ]

    def context(self) -> dict[str, Any]:
        objects = [self.target(folder) for folder in self.plan.objects]
        about = {table.name: table.about for table in (catalogue.STATUS, *(t for _, t in catalogue.gathered_tables()))}
        provenance = self.plan.content["provenance"]
        return {
            "title": self.plan.config["name"],
            "objects": objects,
            "alarms": [(k, one, line) for k, one in enumerate(objects, 1) for line in one["findings"] if line.alarming],
            "failures": [
                row for one in objects for row in self.results.problems(one["name"]) if row["status"] == "failed"
            ],
            "tables": [(self.attach(Path(catalogue.campaign_table(name)), 1), text) for name, text in about.items()],
            "methods": self.methods(),
            "provenance": provenance,
            "config": json.dumps(provenance["config"], indent=1, ensure_ascii=False),
            "curve_caption": _text(_ASSETS / "zoom.rst"),
        }


def write_report(plan: Plan) -> None:
    """The working directory is the campaign's."""
    loader = FileSystemLoader(_ASSETS)
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["prose"] = _prose
    page = _Page(plan)
    template = environment.get_template("page.html")
    context = page.context()
    # The page without its attachments shows how much room they have; each then brings a caption and its markup.
    pack(page.attachments, LARGEST_BYTES - len(template.render(context).encode(errors="replace")))
    files.write_text(Path(catalogue.REPORT), template.render(context))
    files.write_text(Path(FINISHED), json.dumps(plan.path))
