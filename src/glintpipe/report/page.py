"""results/report.html: one file that opens offline."""

import json
import re
from collections import Counter
from collections.abc import Collection
from itertools import islice
from pathlib import Path
from typing import Any

import yaml
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from glintpipe.campaign.pending import FINISHED
from glintpipe.campaign.plan import Plan
from glintpipe.data.words import counted
from glintpipe.outputs import files
from glintpipe.outputs.views import Picture, Row, Rows, View
from glintpipe.report.advice import advice_for
from glintpipe.report.embed import Attachments, packed
from glintpipe.report.findings import SummaryLine, causes, findings, in_brief, kind_of, needs_attention, problems
from glintpipe.report.items import MOST_ROWS, PAGES, grid
from glintpipe.report.references import references
from glintpipe.report.results import Results
from glintpipe.stages import catalogue
from glintpipe.stages.period.page import periods as pass_periods
from glintpipe.stages.verdict.page import periods as object_periods

LARGEST_BYTES = 17_000_000  # once encoded, within the 25 MB that mail servers commonly take
MOST_NIGHTS_UNPACKED = 100  # with more, each stays compressed until it is opened, so that the page loads at once
_MOST_OPEN_NIGHTS = 3
_MOST_OPEN_OBJECTS = 12  # with more, they would bury the survey
_GLINT_ROWS = 60_000  # shared among the nights
_ATTACHMENTS_TAG = '<script type="application/json" id="attachments">'
_ASSETS = Path(__file__).parent / "assets"


def _paragraphs(path: Path) -> list[str]:
    return [" ".join(text.split()) for text in path.read_text("utf-8").split("\n\n")]


def _prose(text: str, anchor: str = "", nights: Collection[str] = ()) -> Markup:
    """Escaped, with `keys` set as code, and rivals marked. A date among `nights` leads there."""

    def date(found: re.Match[str]) -> str:
        marked = f"<time>{found[0]}</time>"
        return f'<a href="#{anchor}-{found[0]}">{marked}</a>' if found[0] in nights else marked

    marked = re.sub(r"(``?)([^`]+)\1", r"<code>\2</code>", str(escape(text)))
    marked = marked.replace("ambiguous", "<mark>ambiguous</mark>")
    return Markup(re.sub(r"\b\d{4}-\d\d-\d\d\b", date, marked))


def _without_unset(value: Any) -> Any:
    """In `columns`, null means that a column is ignored."""
    if isinstance(value, dict):
        return {k: item if k == "columns" else _without_unset(item) for k, item in value.items() if item is not None}
    return list(map(_without_unset, value)) if isinstance(value, list) else value


def _has_rows(table: Path) -> bool:
    with table.open("rb") as stream:
        return len(list(islice(stream, 2))) > 1


def _pass_in_brief(row: Row) -> str:
    return f"{row['motion']}, {pass_periods(row)}" if row["period_s"] or row["second_period_s"] else row["motion"]


class _Page:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.results = Results(plan)
        self.attachments = Attachments()
        self.captions: dict[str, tuple[str, str]] = {}  # of the figures that are shown
        self.night_count = sum(len(plan.nights(folder)) for folder in plan.objects)
        self.problems = {
            one["name"]: problems(one["name"], self.results.of(one["name"])) for one in plan.objects.values()
        }
        self.causes = causes([row for rows in self.problems.values() for row in rows])
        self.cause_numbers = {id(row): k for k, cause in enumerate(self.causes, 1) for row in cause.rows}

    def figure(self, picture: Picture, place: Path, of: Rows) -> dict[str, Any] | None:
        path = place / files.figure_copies(picture.figure)[1]
        if not (picture.shows(of) and path.exists()):
            return None
        if picture.figure not in self.captions:
            self.captions[picture.figure] = picture.title, " ".join(_paragraphs(catalogue.CAPTIONS[picture.figure]))
        png = place / files.figure_file(picture.figure)
        return {"index": self.attachments.add(path, picture.priority), "png": png, **vars(picture)}

    def download(self, path: Path, priority: int) -> dict[str, Any]:
        return {"index": self.attachments.add(path, priority), "path": path}

    def entries(self, folder: str, night: str) -> dict[int, list[Any]]:
        """The tables and figures of a night, or of all nights, by their page's place."""
        name = self.plan.objects[folder]["name"]
        of = self.results.of(name, night or None)
        most_rows = max(_GLINT_ROWS // max(self.night_count, 1), MOST_ROWS)
        place = Path(files.RESULTS, folder, night)
        entries = {}
        for page in (page for page in PAGES if page.is_shown(self.results.of(name))):
            items = [
                grid(item, of(item.table), most_rows) if isinstance(item, View) else self.figure(item, place, of)
                for item in (page.nightly if night else page.overall)
            ]
            if any(items):
                entries[page.place] = list(filter(None, items))
        return entries

    def night(self, folder: str, night: str, alarms: list[SummaryLine]) -> dict[str, Any]:
        """It also bears the alarms and the warnings over all nights that name it."""
        name = self.plan.objects[folder]["name"]
        of = self.results.of(name, night)
        own = [row for row in self.problems[name] if night in (row["night"] or row["reason"])]
        stages = [catalogue.STAGES[stage] for stage in self.plan.stages(folder, night)]
        names = [files.table_file(table.name) for stage in stages for table in stage.tables if not table.gathered]
        tables = filter(_has_rows, (Path(files.RESULTS, folder, night, each) for each in names))
        return {
            "date": night,
            "passes": len(of("passes")),
            "glints": len(of("glints")),
            "motions": list(map(_pass_in_brief, of("passes"))),
            "alarms": [line for line in alarms if night in line.text],
            "problems": own,
            "entries": self.entries(folder, night),
            "downloads": [self.download(path, 8 if path.stem == "lightcurve" else 7) for path in tables],
        }

    def target(self, number: int, folder: str) -> dict[str, Any]:
        entry = self.plan.objects[folder]
        of = self.results.of(entry["name"])
        dates = self.plan.nights(folder)
        lines = findings(of)
        alarms = [line for line in lines if line.alarming]
        own = causes(self.problems[entry["name"]])
        (verdict,) = of("objects")[:1] or [dict.fromkeys(("motion", "period_s", "changed_night"), "")]
        return {
            "name": entry["name"],
            "anchor": f"object-{number}",
            "simulated": entry["simulated"],
            "verdict": verdict,
            "periods": object_periods(verdict) if verdict["period_s"] else "",
            "passes": len(of("passes")),
            "findings": lines,
            "alarms": alarms,
            "attention": [(cause, self.cause_numbers[id(cause.rows[0])]) for cause in own if needs_attention(cause)],
            "skips": sum(len(cause.rows) for cause in own if not needs_attention(cause)),
            "questions": list(dict.fromkeys(row["question"] for row in of("next_observations"))),
            "problems": [row for row in self.problems[entry["name"]] if not row["night"]],
            "entries": self.entries(folder, ""),
            "dates": dates,
            "nights": [self.night(folder, night, alarms) for night in dates],
            "open": len(dates) <= _MOST_OPEN_NIGHTS and len(self.plan.objects) <= _MOST_OPEN_OBJECTS,
        }

    def methods(self) -> list[tuple[str, list[str]]]:
        """Of the stages that gave some result."""
        used = {stage.name for stage, table in catalogue.gathered_tables() if self.results.of_all(table.name)}
        used |= {"glints"} if "geometry" in used else set()
        names = [name for name in catalogue.STAGES if name in used]
        return [(name, _paragraphs(catalogue.FOLDER / name / "captions/method.rst")) for name in names]

    def context(self) -> dict[str, Any]:
        objects = [self.target(number, folder) for number, folder in enumerate(self.plan.objects, 1)]
        tables = [catalogue.STATUS, *(table for _, table in catalogue.gathered_tables())]
        alarms = [(one, line) for one in objects for line in one["alarms"]]
        dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
        style: dict[str, Any] = {"sort_keys": False, "allow_unicode": True, "default_flow_style": None, "width": 110}
        return {
            "title": self.plan.config["name"],
            "objects": objects,
            "by_name": {one["name"]: one for one in objects},
            "few": len(objects) <= _MOST_OPEN_OBJECTS,
            "night_count": self.night_count,
            "unpacked": self.night_count <= MOST_NIGHTS_UNPACKED,
            "motions": Counter(one["verdict"]["motion"] for one in objects).most_common(),
            "alarms": sorted(alarms, key=lambda alarm: alarm[1].label != "Motion"),
            "causes": self.causes,
            "tables": [
                (self.download(Path(catalogue.campaign_table(table.name)), 1), table.about)
                for table in tables
                if self.results.of_all(table.name)
            ],
            "methods": self.methods(),
            "captions": self.captions,
            "references": references(self.results.of_all),
            "provenance": self.plan.content["provenance"],
            "config": yaml.dump(_without_unset(self.plan.config), Dumper=dumper, **style),
        }


def write_report(plan: Plan) -> None:
    """The working directory is the campaign's."""
    loader = FileSystemLoader(_ASSETS)
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"prose": _prose, "counted": counted, "in_brief": in_brief, "kind": kind_of}
    environment.filters["advice"] = advice_for
    environment.filters["packed"] = lambda text: packed(text.encode(errors="backslashreplace"))
    page = _Page(plan)
    text = environment.get_template("page.html").render(page.context())
    room_bytes = LARGEST_BYTES - len(text.encode(errors="replace")) - len('"", ') * len(page.attachments.files)
    contents = json.dumps(page.attachments.contents(room_bytes))
    files.write_text(Path(catalogue.REPORT), text.replace(_ATTACHMENTS_TAG, _ATTACHMENTS_TAG + contents))
    files.write_text(Path(FINISHED), json.dumps(plan.path))
