"""One way in for every photometry format, told by content and never by the file's name."""

from pathlib import Path

from glintpipe.data.photometry import Photometry
from glintpipe.errors import InputError
from glintpipe.readers import ecsv, mmt9, uzhhorod
from glintpipe.readers.delimited import read_table
from glintpipe.readers.elements import holds_elements
from glintpipe.readers.layout import find_layout
from glintpipe.readers.measurements import photometry_from
from glintpipe.readers.table import Table
from glintpipe.readers.text import ASSUMED_ENCODING, is_fits, plain_characters, quoted, read_decoded
from glintpipe.settings.reading import Reading

_DEFAULTS = Reading()


def _doubt_labels(table: Table) -> None:
    for column in (*table.all("filter"), *table.all("channel"), *table.all("track")):
        if label := next((cell for cell in column.cells.tolist() if not cell.isascii()), None):
            table.warn(f"the text is not UTF-8, and was read as cp1252; if {quoted(label)} is wrong, set `encoding`")


def _read_text_table(path: Path, reading: Reading, name: str) -> Photometry:
    text, encoding = read_decoded(path, name, reading.encoding)
    text = plain_characters(text)
    if not text or text.isspace():
        raise InputError(name, "the file is empty")
    if ecsv.recognises(text):
        return ecsv.read(text, reading, name)
    try:
        layout = find_layout(text, reading, name)
    except InputError as error:
        if holds_elements(text):
            raise InputError(name, "it holds orbital elements, not photometry; list it under `elements`") from None
        if encoding != ASSUMED_ENCODING:
            raise
        raise InputError(
            name, f"{error.cause}; the text is not UTF-8, so `encoding` may be needed", error.line
        ) from None
    is_uzhhorod = uzhhorod.recognises(layout.labels)
    table = read_table(text, uzhhorod.adapt(layout) if is_uzhhorod else layout, reading, name)
    del text
    table.how_read["encoding"] = encoding
    if encoding == ASSUMED_ENCODING:
        _doubt_labels(table)
    if is_uzhhorod:
        return uzhhorod.read(table)
    if mmt9.recognises(layout.labels):
        return mmt9.read(table)
    return photometry_from(table, "text table")


def read_photometry(path: Path, reading: Reading = _DEFAULTS, *, name: str | None = None) -> Photometry:
    """Read a table, or measure a folder of FITS frames. `name` stands for the path in the result and in messages."""
    name = str(path) if name is None else name
    if not path.is_dir():
        if not is_fits(path, name):
            return _read_text_table(path, reading, name)
        from glintpipe.readers.fitstable import read_fits_tables  # noqa: PLC0415

        if tables := read_fits_tables(path, reading, name):
            return tables
    from glintpipe.readers.frames.folder import read_frames  # noqa: PLC0415

    return read_frames(path, reading, name)
