"""DAMIT's light curves: their count, then for each its length and its rows.

A row has the time at the object, the intensity, and the Sun's and the Earth's place from it: ecliptic, in au.
"""

import re
from collections.abc import Iterator

import numpy as np

from glintpipe.data.passes import AU_KM, LIGHT_KM_S
from glintpipe.data.timescales import DAY_S
from glintpipe.errors import InputError
from glintpipe.inputs.photometry.textfile import TextFile
from glintpipe.inputs.tables.table import InputTable
from glintpipe.inputs.text import lines_of, quoted

_OBLIQUITY_RAD = np.radians(23.439_279)
_WIDTH = 8  # the numbers in a row
_START = r"\d+\n\d+\s+[01]\n2\d{6}\.\d*(?:[ \t]+\S+){7}"


def _rows(file: TextFile) -> Iterator[tuple[int, int, list[float]]]:
    """Yield each row's line, its curve's number, and its values."""
    lines = ((number, line.split()) for number, line in enumerate(lines_of(file.text), 1) if line.strip())
    stated = int(next(lines)[1][0])
    curve = left = 0  # its number, and how many of its rows are still to come
    for number, cells in lines:
        try:
            if len(cells) != (_WIDTH if left else 2):
                expected = "a row of 8 numbers" if left else "the start of a curve"
                raise InputError(file.name, f"this should be {expected}", number)
            if left:
                yield number, curve, list(map(float, cells))
                left -= 1
            else:
                curve += 1
                left = int(cells[0])
        except ValueError:
            raise InputError(file.name, f"cannot read the numbers in {quoted(' '.join(cells))}", number) from None
    if left or curve != stated:
        raise InputError(file.name, f"it announces {stated} curves and holds {curve - bool(left)} whole ones")


def read(file: TextFile) -> InputTable | None:
    if not re.fullmatch(_START, "\n".join([line.strip() for line in file.head[:9] if line.strip()][:3])):
        return None
    lines, curves, values = map(np.array, zip(*_rows(file), strict=True))
    cosine = np.cos(_OBLIQUITY_RAD)
    sine = np.sin(_OBLIQUITY_RAD)
    places = values[:, 2:].reshape(-1, 2, 3) @ np.array([[1, 0, 0], [0, cosine, sine], [0, -sine, cosine]])
    range_km = AU_KM * np.linalg.norm(places[:, 1], axis=1)
    columns = {"jd_utc": values[:, 0] + range_km / LIGHT_KM_S / DAY_S, "flux": values[:, 1], "pass": curves.astype(str)}
    for name, place in zip(("sun", "observer"), places.swapaxes(0, 1), strict=True):
        columns |= {f"{name}_{axis}": place[:, k] for k, axis in enumerate("xyz")}
    table = file.table_of("DAMIT", lines.tolist(), columns | {"range_km": range_km})
    table.of_asteroids = True
    table.always_relative = True  # even the calibrated curves are reduced to unit distances
    return table
