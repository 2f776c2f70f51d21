"""What the joint fit hands on to the reflectance stage."""

from dataclasses import dataclass

from glintpipe.inference.fitting.motions import Spin
from glintpipe.model.body.material import Material


@dataclass(frozen=True)
class FittedSpin:
    passes: list[tuple[str, str]]  # night and name, in the motion's order
    motion: Spin
    materials: list[Material]
    offsets: str
    is_ambiguous: bool  # the data allow other axes too
