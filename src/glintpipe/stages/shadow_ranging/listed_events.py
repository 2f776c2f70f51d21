"""The nights of shadow crossings listed by hand. The plan imports this, so it stays light."""

import numpy as np

from glintpipe.data.photometry import Photometry, Samples
from glintpipe.data.timescales import parse_utc
from glintpipe.inputs.photometry.nights import split_nights
from glintpipe.settings.site import Site
from glintpipe.stages.shadow_ranging.settings import ListedEvent, ShadowRanging


def night_of_event(event: ListedEvent, site: Site | None) -> str:
    """The night in which a sample of the same moment would fall. `site` is the object's own."""
    moment = Samples(np.array([parse_utc(event.utc())]), np.ones(1))
    return next(iter(split_nights(Photometry("", "", moment), site)))


def listed_nights(settings: ShadowRanging, site: Site | None) -> list[str]:
    """The nights that need a ranging job even if they have no photometry."""
    return sorted({night_of_event(event, site) for event in settings.events})
