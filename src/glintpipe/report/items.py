"""The stages' pages in the report's order, and their tables made ready for the template."""

from dataclasses import dataclass
from importlib import import_module

from glintpipe.outputs.views import Page, Row, View
from glintpipe.stages.catalogue import FOLDER, STAGES

MOST_ROWS = 16
_MODULES = [f"glintpipe.stages.{name}.page" for name in STAGES if (FOLDER / name / "page.py").exists()]
PAGES: list[Page] = sorted((import_module(name).PAGE for name in _MODULES), key=lambda page: page.place)


@dataclass(frozen=True)
class Grid:
    title: str
    source: str
    headings: list[str]
    cells: list[list[str]]
    left_out: int


def grid(view: View, table: list[Row]) -> Grid | None:
    """None if there is nothing to show."""
    rows = list(filter(view.shows, table))
    cells = [[column(row) for column in view.columns.values()] for row in rows[:MOST_ROWS]]
    return Grid(view.title, f"{view.table}.csv", list(view.columns), cells, len(rows) - len(cells)) if rows else None
