"""Files carried inside the page, within a size that can be mailed."""

import base64
import gzip
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from glintpipe.data import records
from glintpipe.data.arrays import envelope
from glintpipe.data.passes import Pass
from glintpipe.data.timescales import SECOND_US, parse_utc
from glintpipe.outputs import files
from glintpipe.outputs.views import Row

_GZIP_AT_BEST = 6
_MARKUP_BYTES = 1000  # a caption and its tags


@dataclass
class Attachment:
    """A figure, or a table to download. `content` stays empty if there was no room."""

    path: Path
    priority: int  # the lowest is packed first
    content: str = ""


def pack(attachments: list[Attachment], room_bytes: int) -> None:
    for attachment in sorted(attachments, key=lambda attachment: attachment.priority):
        is_table = attachment.path.suffix != ".png"
        if attachment.path.stat().st_size / (_GZIP_AT_BEST if is_table else 1) < room_bytes:
            raw = attachment.path.read_bytes()
            content = base64.b64encode(gzip.compress(raw, 4, mtime=0) if is_table else raw).decode()
            attachment.content = content if len(content) <= room_bytes else ""
            room_bytes -= len(content) + _MARKUP_BYTES


def zoomable_curves(folder: Path, glints: list[Row], most_points: int) -> list[dict[str, str]]:
    """For each pass of a night, what the page's script draws."""
    passes = records.load(list[Pass], folder / files.record_file("passes"))
    curves = []
    for one in passes:
        rows = envelope(one.samples.flux, max(most_points // len(passes), 20))
        rows = rows[one.samples.flux[rows] > 0]
        peaks = [
            (parse_utc(row["peak_utc"]) - one.start_tai_us) / SECOND_US for row in glints if row["pass"] == one.name
        ]
        data = {
            "start": one.utc_at(0)[:19].replace("T", " "),
            "steps_ms": np.diff(np.rint(one.time_s[rows] * 1000), prepend=0).astype(int).tolist(),
            "mmag": np.rint(one.mag[rows] * 1000).astype(int).tolist(),
            "glints_s": np.round(peaks[:most_points], 3).tolist(),
        }
        shown = f"{len(rows)} of {len(one)} samples" if len(rows) < len(one) else f"{len(one)} samples"
        if len(rows) > 1:
            curves.append({"name": one.name, "shown": shown, "data": json.dumps(data, separators=(",", ":"))})
    return curves
