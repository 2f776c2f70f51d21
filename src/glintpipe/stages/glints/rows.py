"""A glint's own columns, which two stages' tables share."""

from typing import Any

from glintpipe.data.passes import Pass
from glintpipe.stages.glints.science.result import Glint
from glintpipe.stages.glints.spec import MEASURED_COLUMNS


def measured_row(one: Pass, glint: Glint) -> dict[str, Any]:
    derived = {"pass": one.name, "peak_utc": one.utc_at(glint.peak_s), "flags": " ".join(glint.flags)}
    return {name: derived[name] if name in derived else getattr(glint, name) for name in MEASURED_COLUMNS}
