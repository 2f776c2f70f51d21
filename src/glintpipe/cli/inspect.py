"""Show how a photometry file, a folder of frames or an elements file is read."""

import argparse
import re
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from glintpipe.campaign.load import check_settings
from glintpipe.data.photometry import Photometry, mag_from_flux
from glintpipe.data.timescales import SECOND_US, format_utc
from glintpipe.data.words import counted
from glintpipe.errors import InputError
from glintpipe.inputs.orbits.read import ElementFile, is_element_file, read_elements
from glintpipe.inputs.photometry.assemble import assemble_passes
from glintpipe.inputs.photometry.nights import split_nights
from glintpipe.inputs.photometry.read import read_photometry
from glintpipe.settings.reading import Reading

_MOST_LISTED = 12


def add_reading_keys(parser: argparse.ArgumentParser) -> None:
    text = "a reading key of config.yaml, such as date_order=dmy or columns.mag=V; may be repeated"
    parser.add_argument("--set", action="append", default=[], dest="settings", metavar="KEY=VALUE", help=text)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="a table, a folder of FITS frames, or a TLE, OMM, OEM or CPF file"
    )
    add_reading_keys(parser)
    parser.add_argument("--rows", type=int, default=5, metavar="N", help="how many samples or element sets to show")


def reading_from(settings: list[str]) -> Reading:
    """Values are checked as those of config.yaml are."""
    values: dict[str, Any] = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError("--set", f"{setting!r} is not of the form KEY=VALUE")
        value: Any = None if text == "null" else int(text) if re.fullmatch(r"0|[1-9][0-9]{0,9}", text) else text
        if text.startswith(("[", "{")):
            with suppress(yaml.YAMLError):
                value = yaml.safe_load(text)
        if key.startswith("columns."):
            values.setdefault("columns", {})[key.removeprefix("columns.")] = value
        else:
            values[key] = value
    return check_settings(Reading, values, "--set")


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _cell(value: object) -> str:
    if isinstance(value, np.ndarray):
        return " ".join(map(_cell, value))
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.9g}"
    return str(value)


def _facts(photometry: Photometry) -> list[list[str]]:
    samples = photometry.samples
    site = photometry.site
    place = site and f"{site.latitude_deg:.6f} N, {site.longitude_deg:.6f} E, {site.height_m:g} m"
    epochs = [format_utc(one.epoch_tai_us)[:19] for one in photometry.elements[:3]]
    facts = {"format": photometry.format, **photometry.how_read}
    facts["site"] = place or "none in the file; set `site`"
    facts["object"] = f"NORAD {photometry.norad_id}" if photometry.norad_id else "no catalogue number in the file"
    stated = photometry.stated
    if said := [text for text in (stated.name, stated.kind, stated.period_s and f"{stated.period_s:g} s") if text]:
        facts["it is said to be"] = ", ".join(map(str, said))
    facts["elements"] = (
        f"epoch {', '.join(epochs)}"
        if epochs
        else "none in the file; `init` looks for them beside it, or set `elements`"
    )
    facts["samples"] = f"{len(samples)}, from {format_utc(samples.tai_us.min())} to {format_utc(samples.tai_us.max())}"
    if (samples.flux > 0).any():
        mag = mag_from_flux(samples.flux)
        facts["magnitudes"] = f"{np.nanmin(mag):.3f} to {np.nanmax(mag):.3f}, median {np.nanmedian(mag):.3f}"
    return [[key, value] for key, value in facts.items()]


def _each_once(warnings: list[str]) -> list[str]:
    """Warnings of several nights that differ only in their counts are said once."""
    alike: dict[str, list[str]] = {}
    for text in warnings:
        alike.setdefault(re.sub(r"\d+(?= \w+\(s\)| duplicate)", "", text), []).append(text)
    return [
        first + f" (and likewise on {counted(len(rest), 'more night')})" * bool(rest) for first, *rest in alike.values()
    ]


def describe_photometry(photometry: Photometry, rows: int) -> list[str]:
    passes = [["night", "pass", "start_utc", "length_s", "points"]]
    notes = [("warning", warning) for warning in photometry.warnings]
    for night, excerpt in split_nights(photometry, None).items():
        found, handled = assemble_passes(night, [excerpt])
        notes += handled
        for one in found:
            length_s = (one.samples.tai_us[-1] - one.start_tai_us) / SECOND_US
            passes.append([night, one.name, format_utc(one.start_tai_us), f"{length_s:.1f}", str(len(one))])
    lines = [*_aligned(_facts(photometry)), "", *_aligned(passes[: _MOST_LISTED + 1])]
    if len(passes) > _MOST_LISTED + 1:
        lines.append(f"and {len(passes) - _MOST_LISTED - 1} more passes")
    if rows > 0:
        first = photometry.samples.take(slice(rows))
        columns = {"time_utc": [format_utc(time) for time in first.tai_us], "mag": mag_from_flux(first.flux)}
        columns |= {name: values for name, values in first.columns().items() if name != "tai_us"}
        lines += ["", *_aligned([list(columns), *([*map(_cell, row)] for row in zip(*columns.values(), strict=True))])]
    ordinary = [f"note: {reason}" for status, reason in notes if status == "ok"]
    remarks = ordinary[:_MOST_LISTED] + _each_once([f"warning: {reason}" for status, reason in notes if status != "ok"])
    return lines + [""] * bool(remarks) + remarks


def describe_ephemeris(ephemeris: ElementFile) -> list[str]:
    rows = [["object", "frame", "useable_from_utc", "useable_to_utc", "states", "interpolation"]]
    for one in ephemeris.segments[:_MOST_LISTED]:
        method = f"{'Lagrange' if one.velocity_km_s is None else 'Hermite'}, {one.points} points"
        label = f"NORAD {one.norad_id}" if one.norad_id else one.designator
        rows.append([label, one.frame, *map(format_utc, one.useable), str(len(one.tai_us)), method])
    facts = _aligned([["format", ephemeris.format], ["segments", str(len(ephemeris.segments))]])
    return [*facts, "", *_aligned(rows), *(f"warning: {warning}" for warning in ephemeris.warnings)]


def describe_elements(elements: ElementFile, rows: int) -> list[str]:
    ids = list(dict.fromkeys(str(one.norad_id or "unnumbered") for one in elements.sets))
    epochs = sorted(one.epoch_tai_us for one in elements.sets)
    facts = [
        ["format", elements.format],
        ["objects", ", ".join(ids[:_MOST_LISTED]) + f" and {len(ids) - _MOST_LISTED} more" * (len(ids) > _MOST_LISTED)],
        ["element sets", f"{len(epochs)}, from {format_utc(epochs[0])} to {format_utc(epochs[-1])}"],
    ]
    names = [field.name for field in fields(elements.sets[0]) if field.name != "epoch_tai_us"]
    shown = [
        [format_utc(one.epoch_tai_us), *(str(getattr(one, n)) for n in names)] for one in elements.sets[: max(rows, 0)]
    ]
    table = ["", *_aligned([["epoch_utc", *names], *shown])] if shown else []
    return _aligned(facts) + table + [f"warning: {warning}" for warning in elements.warnings]


def run(arguments: argparse.Namespace) -> int:
    path = arguments.file
    reading = reading_from(arguments.settings)
    if is_element_file(path, str(path)):
        orbit = read_elements(path)
        lines = describe_ephemeris(orbit) if orbit.segments else describe_elements(orbit, arguments.rows)
    else:
        lines = describe_photometry(read_photometry(path, reading), arguments.rows)
    print("\n".join(lines))
    return 0
