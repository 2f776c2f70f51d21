"""The `reflectance` section."""

from dataclasses import dataclass
from typing import Literal

from glintpipe.settings.field import setting
from glintpipe.settings.offsets import Offsets
from glintpipe.settings.state import GivenState

Parameter = Literal["albedo", "diffuse", "specular", "exponent", "roughness", "f0"]


@dataclass(frozen=True)
class Reflectance:
    components: tuple[str, ...] | None = setting("Whose coefficients to fit; else all components'.", None, min_length=1)
    parameters: tuple[Parameter, ...] = setting(
        "Which coefficients to fit, where a component's model has them.",
        ("albedo", "diffuse", "specular", "exponent", "roughness"),
        min_length=1,
    )
    states: tuple[GivenState, ...] = setting(
        "Known attitudes, taken as exact. Else those of `pointing` serve, else the spin axis's or the inversion's.",
        (),
    )
    offsets: Offsets = setting("As `spin_axis.offsets`, for attitudes that do not come from that stage.", "none")
    predict: str | None = setting(
        "A table of times, with or without ranges and directions, at which to predict the magnitude. Needs `pointing`.",
        None,
    )
