"""Linear least squares with sigma clipping, for smooth tracks that hold a few wild rows."""

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.significance import DETECTION_SIGMAS

# The median size of a standard normal deviate in one and in two dimensions.
_MEDIAN_DEVIATE = {1: 0.6745, 2: np.sqrt(np.log(4))}
_ROUNDS = 3


def clipped_fit(design: Array, values: Array) -> tuple[Array, Array, float]:
    """The coefficients, which rows were kept, and their standard deviation on each axis.

    `values` has one number in each row, or a vector that scatters in two dimensions, as a direction does.
    """
    dimensions = 1 if values.ndim == 1 else 2
    unknowns = design.shape[1]
    kept = np.ones(len(values), bool)
    for round_ in range(_ROUNDS + 1):
        coefficients = np.linalg.lstsq(design[kept], values[kept])[0]
        sizes = np.linalg.norm((values - design @ coefficients).reshape(len(values), -1), axis=1)
        close = sizes <= DETECTION_SIGMAS * np.median(sizes) / _MEDIAN_DEVIATE[dimensions]
        # Two spare rows must remain, to measure the scatter by.
        if round_ == _ROUNDS or close.sum() < unknowns + 2 or np.array_equal(close, kept):
            break
        kept = close
    degrees_of_freedom = dimensions * max(kept.sum() - unknowns, 1)
    return coefficients, kept, float(np.sqrt(sizes[kept] @ sizes[kept] / degrees_of_freedom))
