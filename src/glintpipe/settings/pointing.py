"""The `pointing` section: the attitude that a controlled satellite is meant to keep."""

import math
from dataclasses import dataclass
from typing import Literal

from glintpipe.settings.body import Vector, are_parallel
from glintpipe.settings.field import setting


@dataclass(frozen=True)
class Aim:
    axis: Vector = setting("A direction in body axes.")
    towards: Literal["nadir", "velocity", "orbit-normal", "sun"] | tuple[float, float] = setting(
        "The Earth's centre, the inertial velocity, the orbit's normal, the Sun, or [ra_deg, dec_deg]."
    )

    def __post_init__(self) -> None:
        if not isinstance(self.towards, str) and abs(self.towards[1]) > 90:
            raise ValueError("towards is [ra_deg, dec_deg], and no declination lies beyond 90")


def _fixed(ra_deg: float, dec_deg: float) -> Vector:
    ra, dec = math.radians(ra_deg), math.radians(dec_deg)
    return math.cos(ra) * math.cos(dec), math.sin(ra) * math.cos(dec), math.sin(dec)


@dataclass(frozen=True)
class Pointing:
    primary: Aim = setting("Met exactly.")
    secondary: Aim = setting("Met as nearly as the primary allows.")

    def __post_init__(self) -> None:
        if are_parallel(self.primary.axis, self.secondary.axis):
            raise ValueError("the primary and the secondary axis must be two directions, neither zero nor parallel")
        first = self.primary.towards
        second = self.secondary.towards
        fixed = (
            not isinstance(first, str) and not isinstance(second, str) and are_parallel(_fixed(*first), _fixed(*second))
        )
        if fixed or first == second:
            raise ValueError("both axes aim along one line, which leaves the turn about it open: change one `towards`")
