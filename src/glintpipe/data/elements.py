"""SGP4 mean elements, whichever format they came in."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from glintpipe.data.timescales import DAY_S


@dataclass(frozen=True)
class ElementSet:
    """The fields of a TLE or OMM, in their units."""

    norad_id: int | None
    epoch_tai_us: int
    mean_motion_rev_day: float
    eccentricity: float
    inclination_deg: float
    node_deg: float
    perigee_deg: float
    mean_anomaly_deg: float
    bstar: float = 0.0

    @property
    def mean_motion_rad_s(self) -> float:
        return self.mean_motion_rev_day * 2 * math.pi / DAY_S


def nearest(sets: Sequence[ElementSet], tai_us: int) -> ElementSet:
    """The set whose epoch is closest; of equals, the last listed, as catalogues append corrections."""
    return min(reversed(sets), key=lambda candidate: abs(candidate.epoch_tai_us - tai_us))
