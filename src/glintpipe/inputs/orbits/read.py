"""One way in for every format of orbital elements."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from glintpipe.data.elements import ElementSet
from glintpipe.data.words import listed
from glintpipe.errors import InputError
from glintpipe.inputs.limits import MOST_FAULTS_NAMED
from glintpipe.inputs.orbits.omm import read_omm
from glintpipe.inputs.orbits.tle import line_kind, sets_among
from glintpipe.inputs.text import decode_start, is_fits, lines_of, plain_characters, read_decoded

_OMM = re.compile(r"(?i)MEAN_MOTION|CCSDS_OMM_VERS")
_LOOKED_AT = 20_000
_FEWEST_TLE_FIELDS = 8  # a line has eight or nine


@dataclass(frozen=True)
class ElementFile:
    sets: tuple[ElementSet, ...]  # in the file's order
    warnings: tuple[str, ...] = ()
    format: str = "TLE"


def holds_elements(text: str) -> bool:
    """Tell whether a text is mainly elements, unlike a table with a TLE in its header."""
    lines = [line for line in text[:_LOOKED_AT].split("\n") if line.strip() and not line.startswith("#")]
    in_sets = [line for line in lines if line_kind(line) and len(line.split()) >= _FEWEST_TLE_FIELDS]
    is_tle = len(in_sets) > len(lines) / 3 and any(re.search(r"[UCS] .*\d\.\d{8} ", line) for line in in_sets)
    return is_tle or any("RA_OF_ASC_NODE" in line.upper() for line in lines)


def is_element_file(path: Path, name: str) -> bool:
    if path.is_dir() or is_fits(path, name):
        return False
    return holds_elements(plain_characters(decode_start(path, name, _LOOKED_AT)))


def read_elements(path: Path, *, name: str | None = None) -> ElementFile:
    """Damaged sets are left out with a warning, as long as a sound one remains."""
    name = str(path) if name is None else name
    text = plain_characters(read_decoded(path, name)[0])
    if not text.strip():
        raise InputError(name, "the file is empty")
    if _OMM.search(text[:_LOOKED_AT]):
        kind, sets, problems = read_omm(text, name)
    else:
        kind = "TLE"
        sets, problems = sets_among(enumerate((line.strip(' \t",;') for line in lines_of(text)), 1), name)
    if not sets:
        raise problems[0] if problems else InputError(name, "it holds no element sets, as TLE or as OMM")
    warnings = [
        f"left out an element set{f' at line {p.line}' if p.line else ''}: {p.cause}"
        for p in problems[:MOST_FAULTS_NAMED]
    ]
    if len(problems) > MOST_FAULTS_NAMED:
        warnings.append(f"left out {len(problems) - MOST_FAULTS_NAMED} more damaged element sets")
    return ElementFile(tuple(sets), tuple(warnings), kind)


def for_object(sets: Sequence[ElementSet], norad_id: int | None, name: str) -> tuple[ElementSet, ...]:
    """Pick the sets of one object. Sets that carry no id count as its own, unless some carry its id."""
    ids = sorted({one.norad_id for one in sets if one.norad_id is not None})
    held = listed(ids, most=6)
    if norad_id is None and len(ids) > 1:
        raise InputError(name, f"it holds elements of several objects ({held}); set `norad_id` to choose")
    if norad_id is None or not ids:
        return tuple(sets)
    if norad_id not in ids:
        cause = f"it holds elements of {held}, not of object {norad_id}; check `elements` and `norad_id`"
        raise InputError(name, cause)
    return tuple(one for one in sets if one.norad_id == norad_id)
