"""Measure the families of flashes on each of a night's passes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from glintpipe.data.passes import Pass
from glintpipe.data.photometry import MAG_PER_LOG
from glintpipe.data.timescales import SECOND_US, format_utc
from glintpipe.outputs.spec import NoSettings
from glintpipe.stages.flashes.science.families import flashes_of
from glintpipe.stages.flashes.science.result import PassFlashes
from glintpipe.stages.flashes.spec import FLASH_FAMILIES
from glintpipe.stages.period.science.result import Period
from glintpipe.stages.result import Result, Row


@dataclass(frozen=True)
class Inputs:
    passes: list[Pass]
    period: dict[str, Period]


def _rows(name: str, flashes: PassFlashes) -> Iterator[Row]:
    def utc(time_s: float) -> str:
        return format_utc(flashes.middle_tai_us + round(time_s * SECOND_US))

    for number, family in enumerate(flashes.families, 1):
        yield {
            "pass": name,
            "family": number,
            "fold_period_s": flashes.period_s,
            "start_utc": utc(family.time_s[0]),
            "end_utc": utc(family.time_s[-1]),
            "phase_deg": np.degrees(family.phase_from(flashes.families[0])) % 360,
            "width_deg": np.degrees(np.median(family.width_rad)),
            "contrast_mag": MAG_PER_LOG * family.contrast.max(),
            "peak_utc": None if family.peak_s is None else utc(family.peak_s),
            "peak_probability": family.brightening and family.brightening.probability,
        }


def analyse(inputs: Inputs, _: NoSettings) -> Result:
    """The period and geometry stages say why a pass has no period or no directions."""
    usable = [one for one in inputs.passes if one.name in inputs.period and one.geometry.sun is not None]
    found = {one.name: flashes_of(one, inputs.period[one.name]) for one in usable}
    result = Result(records={"flashes": found})
    for name, flashes in found.items():
        result.add_rows(FLASH_FAMILIES, _rows(name, flashes))
    return result
