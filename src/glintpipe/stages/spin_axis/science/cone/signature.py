"""Find which passes show the cone's double peak, and which would have shown it if it had been there."""

from collections.abc import Sequence

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.passes import Pass
from glintpipe.data.timescales import SECOND_US
from glintpipe.model.body.model import Body
from glintpipe.model.observations import Observations
from glintpipe.stages.flashes.science.families import flashes_at
from glintpipe.stages.flashes.science.result import PassFlashes
from glintpipe.stages.spin_axis.science.cone.circles import BLANK_SAMPLES, Cone
from glintpipe.stages.spin_axis.science.cone.peaks import PeakPairs, sharpest_pairs
from glintpipe.stages.spin_axis.science.cone.profile import refit_pairs

_LEAST_SLOPE_RAD = np.radians(3)  # a ring that is nearer to upright or to level is a cylinder or an end


def cone_angle_of(body: Body | None) -> float | None:
    """Return the angle of the body's largest cone, in degrees."""
    rings = [part.facets for part in body.parts if part.profile is not None] if body else []
    facets = np.concatenate([np.zeros((0, 4)), *rings])
    slopes_rad = np.arccos(np.minimum(np.abs(facets[:, 2]), 1))
    facets = facets[np.minimum(slopes_rad, np.pi / 2 - slopes_rad) > _LEAST_SLOPE_RAD]
    if not len(facets):
        return None
    heights, ring = np.unique(facets[:, 2].round(6), return_inverse=True)
    return float(np.degrees(np.arccos(heights[np.bincount(ring, facets[:, 3]).argmax()])))


def find_pairs(
    passes: Sequence[Pass],
    data: Observations,
    periods_s: Sequence[float | None],
    cone: Cone,
    measured: Sequence[PassFlashes | None],
) -> list[PeakPairs | None]:
    """Return each pass's pairs of peaks, or None where it has none. `measured` are the flashes of its own night."""
    # Half a turn apart, peaks are a cylinder's.
    widest_rad = min(cone.half_angle(np.linspace(-1, 1, 401)).max() + np.radians(6), np.radians(84))
    usual_s = float(np.median([period_s for period_s in periods_s if period_s]))

    def at_period(k: int, period_s: float) -> PeakPairs | None:
        folded = measured[k]
        if folded is None or not np.isclose(folded.period_s, period_s, rtol=1e-3):
            folded = flashes_at(passes[k], period_s)
        pairs = sharpest_pairs(folded, (folded.middle_tai_us - data.epoch_tai_us) / SECOND_US, widest_rad)
        return pairs and refit_pairs(data.of_source(k), pairs, cone.angle_rad)

    found = []
    for k, period_s in enumerate(periods_s):
        # The period stage may have given half a turn, or no period.
        doubled = at_period(k, 2 * period_s) if period_s and period_s < usual_s / np.sqrt(2) else None
        found.append(doubled or at_period(k, period_s or usual_s))
    return found


def blank_passes(data: Observations, peak_pairs: list[PeakPairs | None]) -> dict[int, Array]:
    """Return the bisectors of the passes that have no peaks, though as well sampled and as clean as those that do."""
    found = {k: pairs for k, pairs in enumerate(peak_pairs) if pairs}
    period_s = float(np.median([pairs.period_s for pairs in found.values()]))
    width_s = np.median([pairs.width_rad * pairs.period_s / (2 * np.pi) for pairs in found.values()])
    noise = np.median(data.relative_error[np.isin(data.source, list(found))])
    others = {k: data.of_source(k) for k in range(len(peak_pairs)) if k not in found}
    # Three turns, with a sample within one sigma of any peak and at most twice the noise, would have shown the peaks.
    return {
        k: own.thinned(BLANK_SAMPLES).bisector
        for k, own in others.items()
        if len(own) >= max(3 * period_s / own.cadence_s, BLANK_SAMPLES)
        and own.cadence_s < 2 * width_s
        and np.median(own.relative_error) < 2 * noise
    }
