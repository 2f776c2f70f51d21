"""What the glint search returns."""

import math
from dataclasses import dataclass

# The paper's edge angle is where the lobe has fallen to 2e-4 of its peak: so many standard deviations, edge to edge.
FOOT_WIDTHS = 2 * math.sqrt(-2000 * math.log(math.cos(0.13048)))

CUT, BLENDED, SATURATED, UNRESOLVED, MISSHAPEN = "cut", "blended", "saturated", "unresolved", "misshapen"


@dataclass(frozen=True)
class Glint:
    """A Gaussian in time. NaN stands for what the data do not give: an unresolved glint has only a greatest width."""

    peak_s: float  # on the clock of Pass.time_s
    peak_sigma_s: float
    width_s: float  # the Gaussian's standard deviation
    width_sigma_s: float
    width_min_s: float
    width_max_s: float
    peak_mag: float
    contrast_mag: float
    significance: float
    flags: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<glint at {self.peak_s:.2f} s: {', '.join([f'{self.peak_mag:.2f} mag', *self.flags])}>"

    @property
    def duration_s(self) -> float:
        return FOOT_WIDTHS * self.width_s

    @property
    def duration_min_s(self) -> float:
        return FOOT_WIDTHS * self.width_min_s

    @property
    def duration_max_s(self) -> float:
        return FOOT_WIDTHS * self.width_max_s


@dataclass(frozen=True)
class RejectedPeak:
    peak_s: float
    reason: str


@dataclass(frozen=True)
class GlintSearch:
    glints: list[Glint]
    rejected: list[RejectedPeak]
