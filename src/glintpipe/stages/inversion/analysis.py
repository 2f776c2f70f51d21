"""Invert each pass of a night. Passes seen at the same time are one problem."""

from dataclasses import dataclass, replace

import numpy as np

from glintpipe.attitude.attitudes import Attitudes
from glintpipe.data.passes import Pass
from glintpipe.model.body.model import Body
from glintpipe.model.observations import observe
from glintpipe.stages.earlier import require_body
from glintpipe.stages.glints.science.result import Glint
from glintpipe.stages.inversion.groups import hints_of, simultaneous
from glintpipe.stages.inversion.rows import report, rows_of
from glintpipe.stages.inversion.science.solve import invert
from glintpipe.stages.inversion.spec import Settings
from glintpipe.stages.period.science.result import Period
from glintpipe.stages.rates.science import PassRates
from glintpipe.stages.result import Result, log


@dataclass(frozen=True)
class Inputs:
    passes: list[Pass]
    glints: dict[str, list[Glint]]  # these three are by pass
    rates: dict[str, PassRates]
    period: dict[str, Period]
    body: Body | None = None


def _for_plots(found: Attitudes) -> Attitudes:
    """Drop the passes and the fitted bodies, which are large."""
    closest, *families = (replace(family, body=None) for family in (found.closest, *found.families))
    return replace(found, passes=[], families=families, closest=closest, as_given=None)


def analyse(inputs: Inputs, settings: Settings) -> Result:
    body = require_body(inputs.body)
    result = Result(records={"attitudes": {}, "attitude_fits": {}})
    usable = []
    for one in inputs.passes:
        with result.attempt(f"pass {one.name}"):
            observe([one])
            usable.append(one)
    for group in simultaneous(usable):
        name = " + ".join(one.name for one in group)
        with result.attempt(f"pass {name}"):
            found = invert(
                group,
                body,
                settings.inversion,
                hints=hints_of(group[0], inputs.period, inputs.rates, inputs.glints),
                seed=settings.seed,
                threads=settings.threads,
                sun_mag=settings.sun_mag,
                progress=log.info,
            )
            report(result, f"pass {name}", found)
            if len(np.unique(found.data.filter)) > 1 and not found.closest.offsets_mag:
                result.warn(f"pass {name}: several filters are fitted with one set of materials; consider `fit_offset`")
            for table, row in rows_of(inputs.glints, found, body):
                result.add_rows(table, [row])
            result.records["attitudes"] |= {one.name: found.solved(k) for k, one in enumerate(group)}
            result.records["attitude_fits"][name] = _for_plots(found)
    return result
