"""The `tracking` section."""

from dataclasses import dataclass
from typing import Literal

from glintpipe.settings.field import setting
from glintpipe.settings.state import GivenState

Torque = Literal["gravity", "radiation", "drag"]
ALL_TORQUES: tuple[Torque, ...] = ("gravity", "radiation", "drag")


@dataclass(frozen=True)
class Tracking:
    torques: tuple[Torque, ...] = setting("The torques modelled, where elements give the orbit.", ALL_TORQUES)
    rate_noise_rad_s: float | None = setting(
        "Process noise: how far the rate may wander in one second. Else the level that suits the data best.", None, ge=0
    )
    glint_constraint: bool = setting("At a glint, pull the glinting facet's normal to the bisector.", True)
    density_scale: float = setting("Multiplies the atmosphere's density, for the solar cycle.", 1.0, ge=0, le=100)
    states: tuple[GivenState, ...] = setting("Where to start. A pass with none starts from the inversion.", ())
