"""The motion in which the materials are fitted: the best that the config or an earlier stage gives."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from glintpipe.attitude.attitudes import Attitudes
from glintpipe.data.arrays import evenly_chosen
from glintpipe.data.passes import Pass, offsets_for
from glintpipe.data.timescales import SECOND_US
from glintpipe.data.words import counted
from glintpipe.errors import InsufficientData
from glintpipe.inference.fitting.freedom import FIXED, FREE, KNOWN_MOTION, Freedom
from glintpipe.inference.fitting.motions import Motion, Tumbling
from glintpipe.model.body.model import Body
from glintpipe.model.motion import AT_REST, State
from glintpipe.model.observations import observe, why_unusable
from glintpipe.settings.pointing import Pointing
from glintpipe.settings.state import GivenState
from glintpipe.stages.earlier import all_passes, given_state
from glintpipe.stages.reflectance.spec import Settings
from glintpipe.stages.result import Result
from glintpipe.stages.spin_axis.science.fitted import FittedSpin

_MOST_TUMBLES = 100  # each brings six unknowns, and the cost grows with their cube
_PassKey = tuple[str, str]  # night and name


@dataclass(frozen=True)
class Inputs:
    passes: Mapping[str, list[Pass]]  # by night
    body: Body | None = None
    spin: FittedSpin | None = None
    attitudes: Mapping[str, dict[str, Attitudes]] = field(default_factory=dict)  # by night, and then by pass
    revised_attitudes: dict[str, dict[str, Attitudes]] = field(default_factory=dict)
    off_law: list[_PassKey] = field(default_factory=list)


@dataclass(frozen=True)
class ChosenMotion:
    origin: str
    passes: list[Pass]
    motion: Motion
    offsets: str
    freedom: Freedom
    warm_start: Body | None = None
    ambiguous: bool = False
    unproven: bool = False  # the inversion rejected it, perhaps only for the starting coefficients
    law: Pointing | None = None  # then the motion is in its frame


def _tumbling(pairs: list[tuple[Pass, State]]) -> tuple[list[Pass], Tumbling]:
    epoch = min(one.start_tai_us for one, _ in pairs)
    states = [replace(state, time_s=state.time_s + (one.start_tai_us - epoch) / SECOND_US) for one, state in pairs]
    return [one for one, _ in pairs], Tumbling(states)


def _from_config(
    result: Result, passes: list[Pass], states: tuple[GivenState, ...], body: Body, offsets: str
) -> ChosenMotion:
    pairs = []
    for one in passes:
        if found := given_state(states, one, body):
            with result.attempt(f"pass {one.name} of {one.night}"):
                observe([one])
                pairs.append((one, found[1]))
    if not pairs:
        raise InsufficientData("no usable pass lies within ten minutes of a state in `reflectance.states`")
    return ChosenMotion("config", *_tumbling(pairs), offsets, KNOWN_MOTION)


def _from_law(result: Result, passes: list[Pass], law: Pointing, offsets: str) -> ChosenMotion:
    reasons = [why_unusable(one, law) for one in passes]
    left_out = Counter(filter(None, reasons))
    if not (used := [one for one, reason in zip(passes, reasons, strict=True) if not reason]):
        raise InsufficientData("; ".join(left_out) or "no pass keeps the pointing law")
    for text, count in left_out.items():
        result.warn(f"left out {counted(count, 'pass')}: {text}")
    return ChosenMotion("pointing", used, Tumbling([AT_REST]), offsets, KNOWN_MOTION, law=law)


def _from_inversion(result: Result, passes: dict[_PassKey, Pass], inputs: Inputs, offsets: str) -> ChosenMotion:
    by_night = [*inputs.attitudes.items(), *inputs.revised_attitudes.items()]
    solved = {(night, name): one for night, own in by_night for name, one in own.items() if not one.is_mistaken}
    if not solved:
        raise InsufficientData("no attitude is known: none came from `spin_axis`, `inversion` or `reflectance.states`")
    proven = {key: one for key, one in solved.items() if one.quality != "none"}
    proven = {key: one for key, one in proven.items() if not one.is_cloudy} or proven
    pairs = [(passes[key], one.closest.state) for key, one in (proven or solved).items()]
    if moments := [one.closest.state.inertia for one in proven.values() if one.is_rough]:
        pairs = [(one, replace(state, inertia=np.median(moments, axis=0))) for one, state in pairs]
    if len(pairs) > _MOST_TUMBLES:
        result.warn(f"fitted on {_MOST_TUMBLES} of the {len(pairs)} solved passes, evenly spread")
        pairs = evenly_chosen(pairs, _MOST_TUMBLES)
    freedom = Freedom(inertia=FREE if moments else FIXED)
    ambiguous = any(one.rivals for one in proven.values())
    return ChosenMotion("inversion", *_tumbling(pairs), offsets, freedom, ambiguous=ambiguous, unproven=not proven)


def choose_motion(result: Result, inputs: Inputs, settings: Settings, body: Body) -> ChosenMotion:
    passes = all_passes(inputs.passes)
    offsets = offsets_for(passes, settings.reflectance.offsets)
    by_key = {(one.night, one.name): one for one in passes}
    if states := settings.reflectance.states:
        return _from_config(result, passes, states, body, offsets)
    if law := settings.pointing:
        return _from_law(result, [one for key, one in by_key.items() if key not in inputs.off_law], law, offsets)
    if spin := inputs.spin:
        used = [by_key[key] for key in spin.passes]
        warm_start = body.with_materials(spin.materials)
        return ChosenMotion(
            "spin_axis", used, spin.motion, spin.offsets, Freedom(inertia=FIXED), warm_start, spin.is_ambiguous
        )
    return _from_inversion(result, by_key, inputs, offsets)
