"""The mistake in a clock or a site that would explain a fade which no round orbit does."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from glintpipe.data.passes import Pass
from glintpipe.errors import InsufficientData
from glintpipe.geometry.mistakes import Correction, corrections
from glintpipe.geometry.visibility import is_daylight
from glintpipe.stages.shadow_ranging.science.crossings import Event, arcs_through, detect_crossings
from glintpipe.stages.shadow_ranging.science.fades import LEAST_EVIDENCE
from glintpipe.stages.shadow_ranging.science.intersection import Sightline, intersect
from glintpipe.stages.shadow_ranging.science.sighting import sensor_positions_km, sighting_in_pass
from glintpipe.stages.shadow_ranging.settings import ShadowRanging


def _evidence(events: Sequence[Event]) -> float:
    return max((event.fade.evidence for event in events if event.fade and event.fixes), default=-np.inf)


def _is_worth_fitting(mended: Pass, event: Event, shift_us: int, settings: ShadowRanging) -> bool:
    """Whether the event would lie in a dark sky and on a round orbit. This costs far less than a fit."""
    assert mended.site is not None
    if is_daylight(mended.site, mended.samples.tai_us[:1]):
        return False
    try:
        line = Sightline(sighting_in_pass(mended, event.tai_us + shift_us, event.kind, 0.0), settings)
        return any(arc.is_round for _, arc in arcs_through(mended, line, intersect(line)))
    except InsufficientData:
        return False


def likely_mistakes(one: Pass, events: Sequence[Event], settings: ShadowRanging) -> list[Correction]:
    """The corrections that turn a fade of the pass into a clearly better crossing. `events` are the pass's own."""
    fades = [event for event in events if event.fade]
    if not fades or one.site is None or sensor_positions_km(one) is not None:
        return []
    if any(event.arc and event.arc.is_round for event in fades):
        return []
    # A leap second moves the site too little to show in the orbit.
    trials = [each for each in corrections(one.site, one.start_tai_us) if not each.is_slight]
    needed = max(_evidence(fades), 0) + LEAST_EVIDENCE
    fitting = []
    for each in trials:
        mended = replace(one, samples=one.samples.delayed(each.shift_us), site=each.site)
        if any(_is_worth_fitting(mended, event, each.shift_us, settings) for event in fades):
            round_ones = [event for event in detect_crossings(mended, settings) if event.arc and event.arc.is_round]
            fitting += [each] * (_evidence(round_ones) > needed)
    return fitting
