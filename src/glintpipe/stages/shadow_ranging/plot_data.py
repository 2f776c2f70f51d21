"""What the figures need of a night's crossings."""

from dataclasses import dataclass

from glintpipe.stages.shadow_ranging.science.crossings import Event
from glintpipe.stages.shadow_ranging.settings import ShadowRanging


@dataclass(frozen=True)
class Crossings:
    events: list[Event]
    settings: ShadowRanging
