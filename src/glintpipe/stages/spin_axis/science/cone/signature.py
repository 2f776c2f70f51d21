"""Which passes show the cone's double peak, and which testify that it was absent."""

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.model.body.model import Body
from glintpipe.model.observations import Observations
from glintpipe.stages.spin_axis.science.cone.circles import Cone
from glintpipe.stages.spin_axis.science.cone.peaks import Turns, find_turns, observed_turns
from glintpipe.stages.spin_axis.science.cone.profile import sharpened

_CYLINDER_SINE = 0.05  # a ring within 3 deg of the equator is a cylinder
_CAP_SINE = 0.995  # and one within 6 deg of the pole is an end
_HALF_TURN_SHARE = 0.7  # of the usual period: midway, in ratio, to its half


def cone_angle_of(body: Body | None) -> float | None:
    """Of the body's largest cone, in degrees."""
    rings = [part.facets for part in body.parts if part.profile is not None] if body else []
    facets = np.concatenate([np.zeros((0, 4)), *rings])
    facets = facets[(np.abs(facets[:, 2]) > _CYLINDER_SINE) & (np.abs(facets[:, 2]) < _CAP_SINE)]
    if not len(facets):
        return None
    heights, ring = np.unique(facets[:, 2].round(6), return_inverse=True)
    return float(np.degrees(np.arccos(heights[np.bincount(ring, facets[:, 3]).argmax()])))


def find_pairs(data: Observations, periods_s: list[float | None], cone: Cone) -> list[Turns | None]:
    widest = float(cone.half_angle(np.linspace(-1, 1, 401)).max()) + np.radians(6)
    usual, turns = float(np.median([period for period in periods_s if period])), []
    for k, period in enumerate(periods_s):
        own = data.of_source(k)
        # The period stage may have given half a turn, or none. Half a turn apart, peaks are a cylinder's.
        tries = [period or usual, *([2 * period] if period and period < _HALF_TURN_SHARE * usual else [])][::-1]
        pairs = next((found for p in tries if (found := find_turns(own, p, min(widest, np.radians(84))))), None)
        turns.append(pairs and sharpened(own, pairs, cone.angle_rad))
    return turns


def blank_passes(data: Observations, turns: list[Turns | None]) -> dict[int, Array]:
    """Only a pass as well sampled and as clean as those with peaks can testify that there were none."""
    found = [pairs for pairs in turns if pairs]
    period, width = (
        np.median([t.period_s for t in found]),
        np.median([t.width_rad * t.period_s / (2 * np.pi) for t in found]),
    )
    noise = np.median(data.relative_error[np.isin(data.source, [k for k, pairs in enumerate(turns) if pairs])])
    blanks = {}
    for k in (k for k, pairs in enumerate(turns) if pairs is None):
        own = data.of_source(k)
        if (
            observed_turns(own, float(period)) >= 3
            and own.cadence_s < 2 * width
            and np.median(own.relative_error) < 2 * noise
        ):
            blanks[k] = own.thinned(9).bisector
    return blanks
