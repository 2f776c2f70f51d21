"""What the inversion hands on to later stages. It stays light, so that they need not import the search."""

from dataclasses import dataclass, field, replace
from typing import Literal

from glintpipe.data.arrays import Array
from glintpipe.model.body.clutter import Clutter
from glintpipe.model.body.material import Material
from glintpipe.model.body.model import Body
from glintpipe.model.motion import State
from glintpipe.settings.body import BodySigma

Quality = Literal["good", "approximate", "none"]


@dataclass(frozen=True)
class Rough:
    """How the fit changed the body, and what that leaves open."""

    sigma: BodySigma
    stretch: Array
    materials: list[Material]
    clutter: Clutter | None
    times_s: Array
    sigmas_rad: Array  # of the whole attitude, at those times
    rate_sigmas_rad_s: Array  # about each axis
    misfit: float  # that remains, over the errors allowed for

    def body(self, given: Body) -> Body:
        return replace(given.stretched(self.stretch).with_materials(self.materials), clutter=self.clutter)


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
    rough: Rough | None = None  # None where the body was taken as given
    as_given: "Solved | None" = None  # the closest with the body as given, if both were tried
    others: list[State] = field(default_factory=list)  # motions that a better known body might prefer
    lead_chi2: float = 0.0  # the delta chi-square of the best different motion
