"""What the figures need of a fitted body."""

from dataclasses import dataclass
from typing import Self

from glintpipe.attitude.attitudes import Attitudes
from glintpipe.data.arrays import Array, evenly_chosen
from glintpipe.model.body.model import Body
from glintpipe.model.observations import Observations
from glintpipe.stages.body_fit.science.values import Value, given_model

_MOST_PASSES = 6


@dataclass(frozen=True)
class PassFit:
    title: str
    data: Observations
    given_model: Array
    fitted_model: Array
    rms_mag: float


def _pass_fit(found: Attitudes, given: Body) -> PassFit:
    own = found.data.source == 0
    one = found.passes[0]
    best = found.closest
    before, before_mag = given_model(found, given)
    verdict = "" if found.families else "; no attitude"
    title = f"{one.night}, pass {one.name}: misfit {before_mag:.2f} mag as given, {best.rms_mag:.2f} fitted{verdict}"
    return PassFit(title, found.data.take(own), before[own], best.model[own], best.rms_mag)


@dataclass(frozen=True)
class FittedBody:
    body: Body
    values: list[Value]
    shown: list[PassFit]
    pass_count: int

    @classmethod
    def of(cls, body: Body, values: list[Value], attitudes: list[Attitudes], given: Body) -> Self:
        shown = [_pass_fit(each, given) for each in evenly_chosen(attitudes, _MOST_PASSES)]
        return cls(body, values, shown, len(attitudes))
