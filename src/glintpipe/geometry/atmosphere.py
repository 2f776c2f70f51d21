"""The density of the upper air: the piecewise exponential model of the astrodynamics textbooks.

It is a mean over the solar cycle; the real density is up to ten times more or less.
"""

import numpy as np

from glintpipe.data.arrays import Array

_KG_M3_BY_KM = {
    100: 5.297e-7,
    110: 9.661e-8,
    120: 2.438e-8,
    130: 8.484e-9,
    140: 3.845e-9,
    150: 2.070e-9,
    180: 5.464e-10,
    200: 2.789e-10,
    250: 7.248e-11,
    300: 2.418e-11,
    350: 9.518e-12,
    400: 3.725e-12,
    450: 1.585e-12,
    500: 6.967e-13,
    600: 1.454e-13,
    700: 3.614e-14,
    800: 1.170e-14,
    900: 5.245e-15,
    1000: 3.019e-15,
}
_TOP_SCALE_HEIGHT_KM = 268.0


def density_kg_m3(height_km: Array) -> Array:
    heights, densities = np.array(list(_KG_M3_BY_KM.items())).T
    above = np.maximum(height_km - heights[-1], 0)
    return np.exp(np.interp(height_km, heights, np.log(densities)) - above / _TOP_SCALE_HEIGHT_KM)
