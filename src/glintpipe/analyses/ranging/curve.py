"""One light curve from a pass that mixes filters and flagged samples."""

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.passes import Pass
from glintpipe.data.photometry import STAR_IN_APERTURE

_PAIRS = 25


def _colour(time_s: Array, flux: Array, reference_s: Array, reference: Array) -> float:
    """The ratio of a filter's flux to the reference's, where the two come closest in time."""
    after = np.minimum(np.searchsorted(reference_s, time_s), len(reference_s) - 1)
    before = np.maximum(after - 1, 0)
    nearest = np.where(np.abs(reference_s[after] - time_s) < np.abs(reference_s[before] - time_s), after, before)
    apart = np.abs(reference_s[nearest] - time_s)
    close = apart <= max(np.sort(apart)[:_PAIRS][-1], np.median(np.diff(reference_s)))
    # Samples in the dark hold only noise, so the brighter half counts.
    pairs = np.array([flux[close], reference[nearest[close]]])
    own, other = np.median(pairs[:, pairs[1] >= np.median(pairs[1])], axis=1)
    return float(own / other) if own > 0 and other > 0 else np.nan


def single_curve(one: Pass) -> tuple[Array, Array]:
    """Time and flux, with every filter scaled to the commonest, so that a change of filter is no step."""
    clean = (one.flags & STAR_IN_APERTURE) == 0
    time_s, flux = one.time_s[clean], one.samples.flux[clean].astype(float)
    if one.samples.filter is not None and len(flux):
        _, which, counts = np.unique(one.samples.filter[clean], return_inverse=True, return_counts=True)
        main = which == counts.argmax()
        for other in np.flatnonzero(np.arange(len(counts)) != counts.argmax()) if main.sum() > 1 else ():
            rows = which == other
            flux[rows] /= _colour(time_s[rows], flux[rows], time_s[main], flux[main])
    known = np.isfinite(flux)
    return time_s[known], flux[known]
