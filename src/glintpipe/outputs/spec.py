"""The vocabulary in which a stage declares itself."""

from dataclasses import dataclass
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
class Stage:
    name: str  # also that of its rule, script and folder under stages/
    scope: Literal["night", "object"]
    after: tuple[str, ...] = ()  # stages whose outputs it reads, where they run for this object
    reads: tuple[str, ...] = ()  # config keys of the object, or the campaign's `seed`, `sun_mag`, `sites`
    section: Section | None = None  # if it has one, it runs only for an object with that key
    comes_with: str = ""  # or it runs only for an object with this other key
    tables: tuple[Table, ...] = ()
    figures: tuple[str, ...] = ()  # `<name>.png`, captioned by a stage's captions/<name>.rst
    archives: tuple[str, ...] = ()  # `work/<name>.npz`, for later stages
    meshes: tuple[str, ...] = ()  # `<name>.obj`
