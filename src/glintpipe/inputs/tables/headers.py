"""What a FITS header, or the lines above a table, say about the site, the object and its orbit."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TypeVar

from glintpipe.data.elements import ElementSet
from glintpipe.data.photometry import Stated
from glintpipe.errors import InputError
from glintpipe.inputs.orbits.tle import catalogue_number, parse_pair, sets_among
from glintpipe.inputs.tables.units import ANGLE, METRES, SECONDS, Units, in_units
from glintpipe.inputs.text import quoted, squash
from glintpipe.settings.site import Site

Value = TypeVar("Value")
_NULLS = ("", "nullstring", "none", "nan", "null", "n/a", "-9999", "-9999.0", "-2147483648")
_LATITUDE = ("tellat", "sitelat", "obsgeob", "latobs", "obslat", "geolat", "latitude", "lat")
_LONGITUDE = ("tellong", "sitelon", "sitelong", "obsgeol", "longobs", "obslong", "obslon", "geolon", "longitud")
_LONGITUDE_IN_FULL = ("longitude", "lon", "long")
_HEIGHT = ("telalt", "siteelev", "sitealt", "obsgeoh", "altobs", "obsalt", "obselev", "geoelev")
_HEIGHT_IN_FULL = ("height", "elevation", "altitude")
_HIGHEST_M = 10_000  # above any mountain
_OBJECT = ("objnum", "norad", "noradid", "noradcatid")
TLE_FIRST, _TLE_SECOND = ("tleln1", "tle1", "tleline1"), ("tleln2", "tle2", "tleline2")
EXPOSURE = ("exptime", "exposure", "xposure", "exposuretime", "dt")
ZERO_POINT = ("zeropoint", "magzero", "magzpt", "magzp", "zeropt", "photzp", "zmag", "zp")


@dataclass
class Header:
    """Keys have no case or punctuation. A key repeats where files were joined end to end."""

    entries: dict[str, list[tuple[int, str]]] = field(default_factory=dict)  # key: (line, value), ...
    lines: list[tuple[int, str]] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)  # each key as the file spells it
    units: dict[str, str] = field(default_factory=dict)  # what the comment of a FITS card has in brackets
    used: set[str] = field(default_factory=set)
    unconverted: set[str] = field(default_factory=set)

    def add(self, label: str, value: object, line: int = 0) -> None:
        if str(value).strip().lower() not in _NULLS:
            self.entries.setdefault(squash(label), []).append((line, str(value).strip()))
            self.labels.setdefault(squash(label), label)

    def add_line(self, number: int, text: str) -> None:
        text = text.strip().strip('"').lstrip("#%!").strip(" \t;,")
        self.lines.append((number, text))
        if pair := re.match(r"([A-Za-z][\w ()\[\]°-]{0,40}?)\s*[:=][\s;,]*(.*)", text):
            self.add(pair[1], pair[2].strip("'\""), number)

    def every(self, keys: Iterable[str]) -> list[tuple[int, str]]:
        """Return the entries of the first key that has any."""
        key = next((key for key in keys if key in self.entries), "")
        self.used.add(key)
        return self.entries[key] if key else []

    def text(self, *keys: str) -> str | None:
        return next((value for _, value in self.every(keys)), None)

    def number(self, *keys: str) -> float | None:
        """Read a plain number. One with a unit of time comes in seconds."""
        values = (in_units(self.text(key) or "", SECONDS) for key in keys)
        return next((value for value in values if not math.isnan(value)), None)

    def quantities(self, known: Units, *keys: str) -> list[tuple[int, float]]:
        """Return the lines and values, in our unit, of the first key that can be converted.

        A unit may stand behind the value, behind the key, or in the comment of a FITS card.
        """
        for key in keys:
            for full in (each for each in self.entries if each.startswith(key)):
                unit = full.removeprefix(key)
                if unit and unit not in known and squash(re.split(r"[(\[]", self.labels[full])[0]) != key:
                    continue
                # A comment's brackets may hold anything, so only a usual unit is believed.
                noted = self.units.get(full, "")
                unit = unit or (noted if squash(noted) in known and not re.search("[:/]", noted) else "")
                values = [(line, in_units(text, known, unit)) for line, text in self.every([full])]
                if any(math.isnan(value) for _, value in values):
                    self.unconverted.add(full)
                if not math.isnan(values[0][1]):
                    return values
        return []

    def quantity(self, known: Units, *keys: str) -> float | None:
        return next((value for _, value in self.quantities(known, *keys)), None)


def _unchanging(entries: list[tuple[int, Value]], what: str, name: str) -> Value | None:
    for line, value in entries:
        if line and value != entries[0][1]:
            raise InputError(name, f"the {what} changes to {quoted(value)}; keep each {what} in its own file", line)
    return entries[0][1] if entries else None


def is_possible(site: Site) -> bool:
    on_earth = (
        abs(site.latitude_deg) <= 90 and -180 <= site.longitude_deg <= 360 and -500 <= site.height_m <= _HIGHEST_M
    )
    return on_earth and bool(site.latitude_deg or site.longitude_deg)  # programs write 0, 0 until they are told


def site_of(header: Header, name: str, warnings: list[str]) -> Site | None:
    latitude = _unchanging(header.quantities(ANGLE, *_LATITUDE), "site", name)
    longitude = _unchanging(header.quantities(ANGLE, *_LONGITUDE, *_LONGITUDE_IN_FULL), "site", name)
    x, y, z = (header.quantity(METRES, f"obsgeo{axis}") or 0.0 for axis in "xyz")
    if latitude is not None and longitude is not None:
        # A bare `altitude` may be the object's, and then does not spoil the site.
        bare = header.quantity(METRES, *_HEIGHT_IN_FULL) or 0.0
        site = Site(latitude, longitude, header.quantity(METRES, *_HEIGHT) or (bare if bare <= _HIGHEST_M else 0.0))
    elif x or y or z:
        import erfa  # noqa: PLC0415

        east, north, height = erfa.gc2gd(erfa.WGS84, [x, y, z])
        site = Site(math.degrees(north), math.degrees(east), float(height))
    else:
        return None
    if is_possible(site):
        return site
    given = f"{site.latitude_deg:g}, {site.longitude_deg:g}, {site.height_m:g} m"
    warnings.append(f"the header's site ({given}) cannot be right and was ignored; set `site`")
    return None


def _whole_tle_line(number: int, text: str) -> str:
    """Put back the line's number, for which a FITS card has no room."""
    return text if re.match(rf"{number} .{{60}}", text) and len(text) > 67 else f"{number} {text:>67}"


def elements_of(header: Header, name: str, warnings: list[str]) -> tuple[ElementSet, ...]:
    """Return the file's own element sets. Damaged ones cost the geometry, not the photometry."""
    first, second = header.text(*TLE_FIRST), header.text(*_TLE_SECOND)
    sets: list[ElementSet]
    if first and second:
        try:
            return (parse_pair(_whole_tle_line(1, first), _whole_tle_line(2, second), name),)
        except InputError as error:
            sets = []
            problems = [error]
    else:
        sets, problems = sets_among(header.lines, name)
    if problems:
        warnings.append(f"the header's TLE was ignored: {problems[0].cause}; set `elements`")
    return tuple(sets)


def norad_id_of(header: Header, elements: tuple[ElementSet, ...], name: str) -> int | None:
    """Return the catalogue number that the header states, else that of its elements."""
    stated = catalogue_number(_unchanging(header.every(_OBJECT), "object", name) or "")
    header.used.update(_OBJECT)
    return stated or (elements[0].norad_id if elements else None)


def stated_in(header: Header) -> Stated:
    """Return the object's name, class and period. Catalogues write a period of zero where they know none."""
    name = header.text("objectname", "object", "name", "target", "satellite") or ""
    kind = header.text("objecttype", "class") or ""
    period_s = header.quantity(SECONDS, "period", "rotationperiod", "spinperiod") or 0
    return Stated(name, kind, period_s if period_s > 0 else None)
