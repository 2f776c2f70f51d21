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
    rivals: int  # other candidates that the data allow
