"""What the inversion hands on to later stages. It stays light, so that they need not import the search."""

from dataclasses import dataclass

from glintpipe.data.arrays import Array
from glintpipe.model.motion import State


@dataclass(frozen=True)
class Solved:
    """A pass's best family, timed on that pass's clock."""

    state: State
    covariance: Array  # (6, 6): a turn in body axes, and the body rate
    offset_mag: float
    rms_mag: float
    quality: str  # as the inversion's; with "none" the state is only the closest that it came
    rivals: int  # other families that the data allow
    roll_is_hidden: bool
