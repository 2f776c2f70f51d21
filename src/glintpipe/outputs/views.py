"""The vocabulary in which a stage says what the report shows of it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from glintpipe.outputs.numbers import NOTHING, measured, moment, plain

Row = dict[str, str]
Rows = Callable[[str], list[Row]]  # one object's rows of the table with that name
Column = Callable[[Row], str]
Finding = tuple[str, str]  # a label and a line, for the first screen


@dataclass(frozen=True)
class View:
    """A few columns of a result table, in words and rounded numbers."""

    table: str
    title: str
    columns: dict[str, Column]
    shows: Callable[[Row], bool] = bool


@dataclass(frozen=True)
class Picture:
    figure: str
    title: str
    priority: int  # where the page grows too large, the highest are left out first


@dataclass(frozen=True)
class Page:
    place: int  # stages are shown from the lowest
    overall: tuple[View | Picture, ...] = ()  # once for an object
    nightly: tuple[View | Picture, ...] = ()
    findings: Callable[[Rows], Iterable[Finding]] = lambda of: ()
    assumes: Callable[[Rows], str] = lambda of: ""  # what the findings rest on, that the data did not give
    is_alarming: Callable[[Rows], bool] = lambda of: False  # then its findings also stand above all objects
    is_shown: Callable[[Rows], bool] = lambda of: True


def text(name: str) -> Column:
    return lambda row: row[name] or NOTHING


def time(name: str) -> Column:
    return lambda row: moment(row[name])


def rounded(name: str, unit: str = "", digits: int = 3) -> Column:
    return lambda row: plain(row[name], unit, digits)


def with_sigma(name: str, sigma: str, unit: str = "") -> Column:
    return lambda row: measured(row[name], row[sigma], unit)


def standing(row: Row) -> str:
    verdict = "rejected" if row["separated"] == "true" else "as good as rank 1"
    return "best" if row["rank"] == "1" else f"{verdict} (Δχ² {plain(round(float(row['delta_chi2']), 1), digits=2)})"
