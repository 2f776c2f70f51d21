"""Coming passes whose bisectors would tell rival axes apart."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.elements import ElementSet
from glintpipe.data.timescales import DAY_US, SECOND_US
from glintpipe.geometry.geometry import from_elements
from glintpipe.geometry.visibility import in_dark_sky
from glintpipe.settings.site import Site
from glintpipe.stages.spin_axis.science.cone.circles import Cone

_STEP_US = 60 * SECOND_US
_TELLING_DEG = 3.0
_MOST = 10


@dataclass(frozen=True)
class SettlingPass:
    site: str
    start_tai_us: int
    end_tai_us: int
    best_tai_us: int
    elevation_deg: float
    difference_deg: float


def settling_passes(
    poles: Sequence[Array], cone: Cone, elements: ElementSet, sites: dict[str, Site], after_tai_us: int, days: float
) -> list[SettlingPass]:
    """The most telling ones, in order of time."""
    times, found = np.arange(after_tai_us + _STEP_US, after_tai_us + int(days * DAY_US), _STEP_US), []
    for name, site in sites.items() if len(times) else ():
        geometry = from_elements(elements, times, site)
        clear, elevation = in_dark_sky(geometry, site, times)
        visible = np.flatnonzero(clear & (geometry.sunlit == 1))
        angles = [np.degrees(cone.half_angle(geometry.bisector @ pole)) for pole in poles]
        difference = np.min([np.abs(a - b) for a, b in combinations(angles, 2)], axis=0)
        for rows in np.split(visible, np.flatnonzero(np.diff(visible) > 1) + 1):
            if len(rows) > 1 and difference[best := rows[difference[rows].argmax()]] > _TELLING_DEG:
                moments = (int(times[row]) for row in (rows[0], rows[-1], best))
                found.append(SettlingPass(name, *moments, float(elevation[best]), float(difference[best])))  # type: ignore[call-arg]
    return sorted(sorted(found, key=lambda one: -one.difference_deg)[:_MOST], key=lambda one: one.best_tai_us)
