"""The vocabulary in which a stage declares itself."""

from dataclasses import dataclass, fields
from typing import Literal


@dataclass(frozen=True)
class Table:
    """`<name>.csv` in the job's folder; its rows also go to results/tables/, behind `object` and `night`."""

    name: str
    about: str
    columns: dict[str, str]  # name -> meaning
    gathered: bool = True  # False for a table with a row a sample, which stays with its night
    revises: str = ""  # a nightly table, whose rows in results/tables/ these replace if the stage found anything


@dataclass(frozen=True)
class Section:
    """The config key that has the stage's name."""

    settings: type
    about: str


@dataclass(frozen=True)
class NoSettings:
    pass


@dataclass(frozen=True)
class PlotSettings:
    vector_plots: bool


@dataclass(frozen=True)
class Stage:
    """The work of one rule: either an analysis, or the drawing of figures."""

    name: str  # also that of its rule
    scope: Literal["night", "object"]
    settings: type = NoSettings  # a dataclass, whose fields are keys of the config or of `campaign.planner`
    section: Section | None = None  # if it has one, it runs only for an object with that key
    comes_with: str = ""  # or it runs only for an object with this other key
    tables: tuple[Table, ...] = ()
    records: tuple[str, ...] = ()  # `work/<name>.npz`, for later stages and for the figures
    meshes: tuple[str, ...] = ()  # `<name>.obj`
    figures: tuple[str, ...] = ()  # `<name>.png`, captioned by a stage's captions/<name>.rst
    folder: str = ""  # under stages/, if that is not its name

    @property
    def switch(self) -> str:
        """The config key without which it does not run; empty if it always does."""
        return self.name if self.section else self.comes_with

    @property
    def keys(self) -> list[str]:
        """Those that decide its result. The number of threads does not."""
        return [each.name for each in fields(self.settings) if each.name != "threads"]

    @property
    def module(self) -> str:
        return f"glintpipe.stages.{self.folder or self.name}.{'plots' if self.figures else 'analysis'}"

    def plots(self, *figures: str) -> "Stage":
        """The rule that draws this stage's figures."""
        name = f"{self.name}_plots"
        return Stage(name, self.scope, PlotSettings, comes_with=self.switch, figures=figures, folder=self.name)
