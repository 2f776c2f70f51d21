"""CCSDS Orbit Mean-elements Messages, as CSV, JSON, XML or KVN."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from glintpipe.data.elements import ElementSet
from glintpipe.data.timescales import SECOND_US
from glintpipe.errors import InputError
from glintpipe.inputs.orbits.tle import catalogue_number, checked
from glintpipe.inputs.tables.layout import split_line
from glintpipe.inputs.tables.table import TEXT
from glintpipe.inputs.text import quoted
from glintpipe.inputs.time import zones
from glintpipe.inputs.time.calendar_text import AmbiguousDate, parse_calendar

Record = tuple[int | None, dict[str, str]]  # its line, where the format has lines, and its fields
_NUMBERS = (
    "MEAN_MOTION",
    "ECCENTRICITY",
    "INCLINATION",
    "RA_OF_ASC_NODE",
    "ARG_OF_PERICENTER",
    "MEAN_ANOMALY",
    "BSTAR",
)
_REQUIRED = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SGP", "SDP4", "TLE"),
    "REF_FRAME": ("TEME",),
    "CENTER_NAME": ("EARTH",),
}
_CUT = "(cut)"


def _from_json(text: str, name: str) -> Iterator[Record]:
    try:
        pending: list[Any] = [json.loads(text)]
    except json.JSONDecodeError as error:
        raise InputError(name, f"the JSON is damaged or cut short: {error.msg}", error.lineno) from None
    except (RecursionError, ValueError):
        raise InputError(name, "the JSON is nested too deeply, or holds an overlong number") from None
    while pending:
        item = pending.pop()
        if isinstance(item, dict) and {"MEAN_MOTION", "EPOCH"} & set(map(str.upper, item)):
            yield None, {key.upper(): str(value) for key, value in item.items() if value is not None}
        elif isinstance(item, dict | list):
            pending += reversed(item.values() if isinstance(item, dict) else item)


def _from_xml(text: str, name: str) -> Iterator[Record]:
    from defusedxml import DefusedXmlException, ElementTree  # noqa: PLC0415

    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text))
    except ElementTree.ParseError as error:
        raise InputError(name, "the XML is damaged or cut short", error.position[0]) from None
    except DefusedXmlException:
        raise InputError(name, "the XML declares entities, which an OMM has no use for") from None
    for segment in root.iter():
        if segment.tag.rpartition("}")[2] == "segment":
            yield None, {node.tag.rpartition("}")[2].upper(): (node.text or "").strip() for node in segment.iter()}


def _from_kvn(text: str, name: str) -> Iterator[Record]:
    start = 1
    fields = dict[str, str]()
    for number, line in enumerate(text.split("\n"), 1):
        if pair := re.match(r"\s*(?!COMMENT\b)(\w+)\s*=([^\[]*)", line):
            key = pair[1].upper()
            if key in fields:
                yield start, fields
                start = number
                fields = {}
            fields[key] = pair[2].strip()
    if not text.endswith("\n") and list(fields)[-1:] == ["BSTAR"]:
        fields[_CUT] = "yes"
    yield start, fields


def _from_csv(text: str, name: str) -> Iterator[Record]:
    labels: list[str] = []
    delimiter = ","
    for number, line in enumerate(text.split("\n"), 1):
        if "MEAN_MOTION" in line.upper():
            delimiter = max(",;\t|", key=line.count)
            labels = [label.upper() for label in split_line(line.lstrip("# "), delimiter)]
        elif labels and re.search(r"\d", line) and not line.startswith("#"):
            cells = split_line(line, delimiter)
            whole = len(cells) >= len(labels) and not any(cells[len(labels) :])
            yield number, dict(zip(labels, cells, strict=False)) | ({} if whole else {_CUT: "yes"})


def _epoch(fields: dict[str, str], name: str, line: int | None) -> int:
    scale = zones.SCALES.get((fields.get("TIME_SYSTEM") or "utc").lower())
    if scale is None:
        raise InputError(name, f"TIME_SYSTEM {quoted(fields['TIME_SYSTEM'])} is not supported", line)
    problem = InputError(name, f"EPOCH {quoted(fields['EPOCH'])} is not a time such as 2024-07-30T12:17:56.894", line)
    try:
        parts = parse_calendar(np.array([fields["EPOCH"].encode("ascii", "replace").decode()], TEXT))
    except AmbiguousDate:
        raise problem from None
    calendar = parts.local_us - parts.offset_us
    if not (parts.has_date & parts.has_clock & zones.in_space_age(calendar) & (parts.step_us <= SECOND_US))[0]:
        raise problem
    return int(zones.tai_from_clock(calendar, scale)[0] + parts.sixtieth[0] * SECOND_US)


def _element_set(fields: dict[str, str], name: str, line: int | None) -> ElementSet:
    if _CUT in fields:
        raise InputError(name, "the OMM record is cut short, or has too many cells", line)
    for key, allowed in _REQUIRED.items():
        if (fields.get(key) or allowed[0]).upper() not in allowed:
            raise InputError(name, f"{key} is {quoted(fields[key])}, and only {allowed[0]} is supported", line)
    if fields.get("EPHEMERIS_TYPE") == "4":
        raise InputError(name, "the elements are for SGP4-XP, which is not supported", line)
    if lacking := [key for key in ("EPOCH", *_NUMBERS) if not fields.get(key)]:
        raise InputError(name, f"the OMM record lacks {', '.join(lacking)}", line)
    numbers = []
    for key in _NUMBERS:
        try:
            numbers.append(float(fields[key].replace(",", ".")))
        except ValueError:
            raise InputError(name, f"{key} {quoted(fields[key])} is not a number", line) from None
    norad_id = catalogue_number(fields.get("NORAD_CAT_ID", ""))
    return checked(ElementSet(norad_id, _epoch(fields, name, line), *numbers), name, line)


def read_omm(text: str, name: str) -> tuple[str, list[ElementSet], list[InputError]]:
    """Return the format's name, the sound sets, and what is wrong with the others."""
    text = re.sub(r"(?m)^(?:```|//).*", "", text)  # as copied from a page
    is_kvn = re.search(r"(?im)^ *(?:MEAN_MOTION|CCSDS_OMM_VERS)\s*=", text)
    kind = {"[": "JSON", "{": "JSON", "<": "XML"}.get(text.lstrip()[:1], "KVN" if is_kvn else "CSV")
    records = {"JSON": _from_json, "XML": _from_xml, "KVN": _from_kvn, "CSV": _from_csv}[kind]
    sets, problems = [], []
    for index, (line, fields) in enumerate(records(text, name), 1):
        try:
            sets.append(_element_set(fields, name, line))
        except InputError as error:
            problems.append(error if line else InputError(name, f"record {index}: {error.cause}"))
    return f"OMM ({kind})", sets, problems
