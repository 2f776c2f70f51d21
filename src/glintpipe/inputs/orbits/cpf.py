"""The Consolidated Prediction Format of the International Laser Ranging Service, versions 1 and 2."""

import re
from collections.abc import Iterator

import numpy as np

from glintpipe.data.ephemeris import Frame, Segment
from glintpipe.data.timescales import DAY_S, DAY_US, SECOND_US
from glintpipe.errors import InputError
from glintpipe.inputs.orbits.states import check_states, numbers_of, runs_of
from glintpipe.inputs.orbits.tle import catalogue_number
from glintpipe.inputs.text import quoted
from glintpipe.inputs.time import zones

Row = tuple[int, list[str]]  # a record's line, and its fields
_FRAMES: dict[str, Frame] = {"0": "ITRS", "1": "TOD", "2": "EME2000"}
_ILRS_ID, _NORAD_ID, _FRAME = 1, 3, 19  # fields of record H2
_POINTS = 10  # the standard's polynomial is of the ninth degree


def _segments(header: Row, positions: list[Row], name: str) -> Iterator[Segment]:
    header_line, fields = header
    if len(fields) <= _FRAME or fields[_FRAME] not in _FRAMES:
        raise InputError(name, "record H2 is cut short, or its reference frame is none of 0, 1 and 2", header_line)
    if not positions:
        raise InputError(name, "no position records follow this header", header_line)
    for line, cells in positions:
        if len(cells) != 8:
            raise InputError(name, f"the position record {quoted(' '.join(cells))} does not have eight fields", line)
        if cells[1] != "0":
            raise InputError(name, "it gives the laser's two legs apart, as for the Moon, which is not supported", line)
    lines = [line for line, _ in positions]
    numbers = numbers_of([cells[2:] for _, cells in positions], name, lines)
    mjd, seconds, leap = numbers[:, :3].T
    midnight_us = zones.microseconds(mjd - zones.EPOCH_DAYS["mjd"], DAY_S)
    clock_us = zones.microseconds(seconds, 1)
    sound = zones.in_space_age(midnight_us) & (seconds >= 0) & (clock_us < DAY_US + SECOND_US) & (np.abs(leap) <= 1)
    if not sound.all():
        raise InputError(name, "the day, the second or the leap second flag is impossible", lines[int(sound.argmin())])
    # After a leap second that is flagged, the file's clock has run on as if there had been none.
    tai_us = zones.tai_from_clock(midnight_us, "utc") + clock_us - zones.microseconds(leap, 1)
    position_km = numbers[:, 3:] / 1000
    check_states(tai_us, position_km, name, lines)
    for rows in runs_of(tai_us, position_km):
        yield Segment(
            norad_id=catalogue_number(fields[_NORAD_ID]) or None,
            designator=fields[_ILRS_ID],
            frame=_FRAMES[fields[_FRAME]],
            useable=(int(tai_us[rows[0]]), int(tai_us[rows[-1]])),
            points=_POINTS,
            tai_us=tai_us[rows],
            position_km=position_km[rows],
        )


def read_cpf(text: str, name: str) -> tuple[str, list[Segment], list[str]]:
    """Return the format's name, the segments, and warnings. Files may be joined end to end."""
    versions = set(re.findall(r"(?im)^\s*H1\s+CPF\s+0?(\S+)", text))
    if not versions or versions - {"1", "2"}:
        raise InputError(name, "only versions 1 and 2 of the CPF are supported")
    rows = [(number, line.upper().split()) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    warnings = []
    if rows.pop()[1] != ["99"]:
        warnings.append("it does not end with record 99, so it may be cut short, and its last line is left out")
    tables: list[tuple[Row, list[Row]]] = []
    for row in rows:
        if row[1][0] == "H2":
            tables.append((row, []))
        elif row[1][0] == "10" and tables:
            tables[-1][1].append(row)
    segments = [segment for header, positions in tables for segment in _segments(header, positions, name)]
    return f"CPF (version {max(versions)})", segments, warnings
