"""Finding a text table's column names and delimiter among titles and comments."""

import csv
import re
from dataclasses import dataclass
from itertools import islice

from glintpipe.errors import InputError
from glintpipe.readers.columns import Meaning, match_columns, missing_columns
from glintpipe.readers.text import lines_of
from glintpipe.settings.reading import Reading

COMMENT_MARKS = ("#", "%", "!", "//", '"#')
DELIMITERS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "spaces"}
_SEARCHED_LINES = 2000
_LONGEST_LINE = 20_000


@dataclass(frozen=True)
class Layout:
    line: int  # of the column names; in a table without, the line before the first row
    delimiter: str
    labels: list[str]
    meanings: list[Meaning]


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    return [
        cell.strip()
        for cell in next(csv.reader([line[:_LONGEST_LINE]], delimiter=delimiter, skipinitialspace=True), [])
    ]


def labels_in(line: str, delimiter: str) -> list[str]:
    line = line[:_LONGEST_LINE].lstrip(" ").lstrip("#%!/")
    if delimiter == " ":
        line = re.sub(r"(?<=\S) (?=[(\[])", "", line).replace("UT TIME", "UT")
    return [label.strip("'") for label in split_line(line, delimiter)]


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(COMMENT_MARKS)


def _looks_like_row(cells: list[str]) -> bool:
    return sum(bool(re.fullmatch(r"[+-]?\.?\d[\d.,:/ TZeE+-]*", cell)) for cell in cells) >= 2


def _fits(layout: Layout, lines: list[str]) -> bool:
    """Whether rows follow, so that a title or a comment that mentions time and magnitude is passed over."""
    following = (line for line in lines[layout.line :] if re.search(r"\w", line) and not _is_comment(line))
    rows = [split_line(line, layout.delimiter) for line in islice(following, 5)]
    return not rows or any(
        abs(len(row) - len(layout.labels)) <= 1 and any(map(str.isdigit, "".join(row))) for row in rows
    )


def _unnamed(lines: list[str], reading: Reading, name: str) -> Layout:
    """No line names the columns: use the positions in the config, or say what was seen."""
    for index, line in enumerate(lines):
        for delimiter in DELIMITERS:
            cells = split_line(line[:_LONGEST_LINE], delimiter)
            if _is_comment(line) or not _looks_like_row(cells):
                continue
            above = next((i for i in range(index - 1, -1, -1) if lines[i].strip()), None)
            labels = [] if above is None else labels_in(lines[above], delimiter)
            if (
                above is not None
                and abs(len(labels) - len(cells)) <= 1
                and len(labels) > 1
                and not _is_comment(lines[above])
            ):
                problem = missing_columns(match_columns(labels, reading, name), labels)
                raise InputError(name, problem or "the rows do not fit the column names", above + 1)
            labels = [f"column {i + 1}" for i in range(len(cells))]
            meanings = match_columns(labels, reading, name)
            if missing_columns(meanings, labels):
                mend = "give their positions, as in `columns: {time_utc: 1, mag: 2}`"
                raise InputError(name, f"no line names a time and a magnitude or flux column; {mend}", index + 1)
            return Layout(index, delimiter, labels, meanings)
    raise InputError(name, "this is not a table of photometry: no line names a time and a magnitude or flux column")


def find_layout(text: str, reading: Reading, name: str) -> Layout:
    lines = [line[:_LONGEST_LINE] for line in islice(lines_of(text), _SEARCHED_LINES)]
    found: list[Layout] = []
    rows_seen = 0
    for index, line in enumerate(lines):
        layouts = []
        for delimiter in DELIMITERS:
            labels = labels_in(line, delimiter)
            if len(labels) > 1 and not _looks_like_row(labels):
                meanings = match_columns(labels, reading, name)
                by_position = all(isinstance(theirs, int) for theirs in reading.columns.values()) and reading.columns
                if not missing_columns(meanings, labels) and not (
                    by_position and _is_comment(line) and not match_columns(labels, Reading(), name)
                ):
                    layouts.append(Layout(index + 1, delimiter, labels, meanings))
        found += sorted(layouts, key=lambda layout: (_fits(layout, lines), len(layout.meanings)), reverse=True)[:1]
        if not _is_comment(line) and any(_looks_like_row(split_line(line, delimiter)) for delimiter in DELIMITERS):
            rows_seen += 1
            if (found and _fits(found[-1], lines)) or rows_seen > 100:
                break
    # The names nearest the rows win: what stands above them is prose.
    fitting = [layout for layout in found if _fits(layout, lines)]
    uncommented = [layout for layout in fitting if not _is_comment(lines[layout.line - 1])]
    return (uncommented or fitting or found)[-1] if found else _unnamed(lines, reading, name)
