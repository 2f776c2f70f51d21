"""What the stages that fit a model take from earlier stages and from the config."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

from glintpipe.data.arrays import unit
from glintpipe.data.filters import unknown_filters
from glintpipe.data.passes import Pass
from glintpipe.data.timescales import SECOND_US, parse_utc
from glintpipe.errors import InsufficientData
from glintpipe.model.body.model import Body
from glintpipe.model.motion import State
from glintpipe.model.static import quaternion_from_euler
from glintpipe.settings.state import GivenState, utc_text
from glintpipe.settings.sun import SunMag
from glintpipe.stages.glints.science.result import Glint
from glintpipe.stages.result import Result

T = TypeVar("T")
_NEAR_S = 600.0  # about a pass in low orbit, so that a state is not carried to the next one


def require_body(body: Body | None) -> Body:
    if body is None:
        raise InsufficientData("this stage needs the shape: add a `body` section, or see why the body stage failed")
    return body


def all_passes(by_night: Mapping[str, list[Pass]]) -> list[Pass]:
    return [one for passes in by_night.values() for one in passes]


def for_each_pass(by_night: Mapping[str, Mapping[str, T]], passes: Sequence[Pass]) -> list[T | None]:
    """Return what an earlier stage found on each of these passes. Each night's record is read once."""
    nights = dict(by_night)
    return [nights[one.night].get(one.name) for one in passes]


def warn_of_unknown_filters(result: Result, passes: Sequence[Pass], sun_mag: SunMag) -> None:
    names = (
        name for one in passes if one.samples.filter is not None for name in np.unique(one.samples.filter).tolist()
    )
    if unknown := unknown_filters(names, sun_mag):
        mend = "give the Sun's magnitude by filter in `sun_mag`"
        result.warn(f"an unknown filter is taken as V: {', '.join(map(repr, unknown))}; {mend}")


def glint_times(glints: Mapping[str, list[Glint]], one: Pass, epoch_tai_us: int) -> list[tuple[Glint, float]]:
    """A pass's glints, each with its time at the object in seconds after the epoch. `glints` are its night's."""
    shift_s = (one.start_tai_us - epoch_tai_us) / SECOND_US
    return [(glint, shift_s + one.at_object_s(glint.peak_s)) for glint in glints.get(one.name, [])]


def given_state(states: Sequence[GivenState], one: Pass, body: Body) -> tuple[GivenState, State] | None:
    """The config's state nearest to a pass, if it is near; timed on the pass's clock."""
    times = [(parse_utc(utc_text(given.epoch_utc, "epoch_utc")) - one.start_tai_us) / SECOND_US for given in states]
    gaps = [max(-time_s, time_s - one.time_s[-1], 0) for time_s in times]
    if not gaps or min(gaps) > _NEAR_S:
        return None
    given = states[int(np.argmin(gaps))]
    time_s = times[int(np.argmin(gaps))]
    quaternion = unit(given.quaternion or quaternion_from_euler(*given.euler_zyx_deg or ()))
    return given, State(time_s, quaternion, np.array(given.rate_rad_s, float), body.moments())
