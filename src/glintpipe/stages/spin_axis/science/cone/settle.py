"""Find the coming passes on which rival axes would give the cone different peaks."""

from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.geometry.visibility import ComingPass
from glintpipe.stages.spin_axis.science.cone.circles import Cone
from glintpipe.stages.spin_axis.science.settling import SettlingPass, first_in_order_of_time

_LEAST_DIFFERENCE_DEG = 3.0  # between half angles: a few times their systematic error


def settling_passes(poles: Sequence[Array], cone: Cone, coming: Iterable[ComingPass]) -> list[SettlingPass]:
    found = []
    for one in coming:
        angles = [np.degrees(cone.half_angle(one.geometry.bisector @ pole)) for pole in poles]
        difference = np.min([np.abs(a - b) for a, b in combinations(angles, 2)], axis=0)
        if difference.max() > _LEAST_DIFFERENCE_DEG:
            found.append(SettlingPass(one, int(difference.argmax()), float(difference.max())))
    return first_in_order_of_time(sorted(found, key=lambda one: -one.difference_deg))
