"""CCSDS Tracking Data Messages: magnitudes, with the angles and ranges measured at the same times."""

import math
import re
from dataclasses import astuple

import numpy as np

from glintpipe.data.passes import LIGHT_KM_S
from glintpipe.errors import InputError
from glintpipe.inputs.photometry.tdm_segments import Record, Segment, segments_of
from glintpipe.inputs.photometry.textfile import TextFile
from glintpipe.inputs.tables.headers import Header, site_of
from glintpipe.inputs.tables.table import TEXT, InputTable
from glintpipe.inputs.tables.units import ANGLE, KM, MAG, SECONDS, Units, in_units
from glintpipe.inputs.time.calendar_text import parse_calendar

_MARK = r'(?im)^\s*"?(?:CCSDS_TDM_VERS|META[ _]START|MAG\s*=\s*\d{4}-\d)|<(?:\w+:)?tdm\b'
_OTHER_MESSAGE = r"CCSDS_O[EMP]M_VERS"
_ANGLES = {"RADEC": ("ra_deg", "dec_deg"), "AZEL": ("azimuth_deg", "elevation_deg")}
_RANGE_UNITS = KM | {"s": LIGHT_KM_S}
_SITE_COLUMNS = ("site_latitude_deg", "site_longitude_deg", "site_height_m")
Row = dict[str, str]  # by our names of columns


class _Reader:
    """What one segment's records mean."""

    def __init__(self, segment: Segment, name: str, warnings: list[str]) -> None:
        self.segment = segment
        self.keys, self.comments = Header(), Header()
        for header, pairs in ((self.keys, segment.keys), (self.comments, segment.comments)):
            for key, value in pairs.items():
                header.add(key, value)
        # The light's path ends at the object and then the sensor.
        path = re.findall(r"\d", self.said("path"))
        self.object, self.sensor = (self.keys.text(f"participant{k}") or "" for k in ["2", *(path or "21")][-2:])
        self.columns = self._columns({record.keyword for record in segment.records}, len(path), warnings)
        self.is_corrected = self.said("correctionsapplied") == "YES"
        site = site_of(self.comments, name, warnings)
        self.constant = dict(zip(_SITE_COLUMNS, map(str, astuple(site)), strict=True)) if site else {}
        self.constant |= {"object": self.object, "site": self.sensor.upper(), "pass": self.keys.text("trackid") or ""}
        self.constant["exposure_s"] = str(self.keys.quantity(SECONDS, "integrationinterval") or "")

    def said(self, key: str) -> str:
        """Case has no meaning in a value."""
        return (self.keys.text(key) or "").upper()

    def _columns(self, held: set[str], legs: int, warnings: list[str]) -> dict[str, tuple[str, Units, str]]:
        """Return, for each keyword that is read, its column, the units of its kind, and its own unit."""
        columns: dict[str, tuple[str, Units, str]] = {"MAG": ("mag", MAG, "")}
        for number, column in enumerate(_ANGLES.get(self.said("angletype"), ()), 1):
            columns[f"ANGLE_{number}"] = column, ANGLE, ""
        if "ANGLE_1" in held - set(columns):
            warnings.append("angles that are neither RADEC nor AZEL were ignored")
        if "RANGE" in held:
            unit = self.said("rangeunits").lower() or "km"
            if legs == 2 and unit in _RANGE_UNITS and not self.keys.number("rangemodulus"):
                columns["RANGE"] = "range_km", _RANGE_UNITS, unit
            else:
                plain = "a one-way PATH, RANGE_UNITS of km or s, and no RANGE_MODULUS"
                warnings.append(f"RANGE was ignored: it is a plain distance only with {plain}")
        return columns

    def _cell(self, record: Record) -> str:
        """Give a value in our unit, with any correction that is stated and not yet applied."""
        _, known, unit = self.columns[record.keyword]
        correction = self.keys.text(f"correction{record.keyword.lower().replace('_', '')}")
        value = in_units(record.value, known, unit)
        if correction and not self.is_corrected:
            value += in_units(correction, known, unit)
        return record.value if math.isnan(value) and not correction else repr(value)

    def measured(self) -> tuple[list[tuple[Record, object]], dict[object, Row]]:
        """Return the MAG records with their instants, and what else was measured at each instant."""
        records = [record for record in self.segment.records if record.keyword in self.columns]
        times = parse_calendar(np.array([record.epoch for record in records], TEXT), "ymd")
        link = self.object.upper(), self.sensor.upper(), self.said("timesystem") or "UTC"
        mags: list[tuple[Record, object]] = []
        others: dict[object, Row] = {}
        for record, *instant in zip(records, times.local_us.tolist(), times.sixtieth.tolist(), strict=True):
            column = self.columns[record.keyword][0]
            if column == "mag":
                mags.append((record._replace(value=self._cell(record)), (*link, *instant)))
            else:
                frame = {"frame": self.said("referenceframe")} if column == "ra_deg" else {}
                others.setdefault((*link, *instant), {}).update({column: self._cell(record)} | frame)
        return mags, others


def _shared(readers: list[_Reader], key: str, name: str) -> str:
    if len(values := {reader.said(key.lower().replace("_", "")) for reader in readers} - {""}) > 1:
        raise InputError(name, f"its segments differ in {key}; keep each kind in its own file")
    return "".join(values)


def _hand_on(reader: _Reader, table: InputTable) -> None:
    """Put what is left of a segment's keys and comments in the table's header, and name its other records."""
    line = min(record.line for record in reader.segment.records) - 1
    for header in (reader.keys, reader.comments):
        for key in (key for key in header.entries if key not in header.used):
            if key in ("firstline", "secondline"):
                table.header.lines.append((line, header.entries[key][0][1]))
            else:
                table.header.add(header.labels[key], header.entries[key][0][1], line)
    if re.fullmatch(r"\d{1,6}", reader.object):  # by custom, a participant that is a number is the catalogue's
        table.header.add("noradcatid", int(reader.object))
    keywords = dict.fromkeys(record.keyword for record in reader.segment.records)
    table.labels += [keyword for keyword in keywords if keyword not in (*reader.columns, *table.labels)]


def read(file: TextFile) -> InputTable | None:
    head = "\n".join(file.head)
    if not re.search(_MARK, head) or re.search(_OTHER_MESSAGE, head):
        return None
    warnings: list[str] = []
    readers = [
        _Reader(segment, file.name, warnings) for segment in segments_of(file.text, file.name) if segment.records
    ]
    measured = [reader.measured() for reader in readers]
    # Angles may stand in another segment than their magnitudes.
    anywhere: dict[object, Row] = {}
    for _, others in measured:
        for instant, row in others.items():
            anywhere.setdefault(instant, {}).update(row)
    rows = {}
    sources = []
    for reader, (mags, own) in zip(readers, measured, strict=True):
        for record, instant in mags:
            beside = anywhere.get(instant, {}) | own.get(instant, {})
            rows[record.line] = {"time": record.epoch, "mag": record.value} | beside | reader.constant
            sources.append(reader)
    if not rows:
        raise InputError(file.name, "the tracking data message holds no MAG records")
    lit = list(dict.fromkeys(sources))
    if _shared(lit, "TIMETAG_REF", file.name) == "TRANSMIT":
        raise InputError(file.name, "TIMETAG_REF is TRANSMIT, and the time at the telescope is needed")
    frames = sorted({row.pop("frame", "") for row in rows.values()} - {""})
    stamped = {"time": f"time_{_shared(lit, 'INTEGRATION_REF', file.name).lower()}"}
    names = dict.fromkeys(name for row in rows.values() for name in row)
    columns = {stamped.get(name, name): [row.get(name, "") for row in rows.values()] for name in names}
    table = file.table_of("CCSDS TDM", list(rows), columns)
    table.warnings += warnings
    table.header.add("TIME_SYSTEM", _shared(lit, "TIME_SYSTEM", file.name))
    table.header.add("REFERENCE_FRAME", " and ".join(frames))
    # One network writes this where it had no stars to calibrate against.
    table.differential = np.array([each.segment.comments.get("AVG_PHOTOMETRIC_RMS") == "nan" for each in sources])
    wanted = str(file.reading.select_object or "").lstrip("0")
    for reader in readers:
        if reader.object.lstrip("0") == wanted or not reader.object or (not wanted and reader.object == lit[0].object):
            _hand_on(reader, table)
    return table
