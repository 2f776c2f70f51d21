"""What the rate bounds assume. These keys stand directly under the object."""

import math
from dataclasses import dataclass
from typing import Literal

from glintpipe.settings.field import setting


@dataclass(frozen=True, kw_only=True)
class RateAssumptions:
    lobe_exponent: tuple[float, float] = setting(
        "The lowest and highest Ashikhmin-Shirley exponent that a glinting facet may have.", (100.0, 1000.0)
    )
    nominal_rate: float | Literal["nadir"] | None = setting(
        "The expected rotation rate in rad/s, or `nadir` for one turn an orbit. Passes that exclude it are flagged.",
        None,
    )

    def __post_init__(self) -> None:
        low, high = self.lobe_exponent
        if not 1 <= low <= high < math.inf:
            raise ValueError("lobe_exponent must be [low, high] with 1 <= low <= high, such as [100, 1000]")
        if isinstance(self.nominal_rate, int | float) and not 0 <= self.nominal_rate < math.inf:
            raise ValueError("nominal_rate must be `nadir`, or a rate in rad/s that is zero or more")
