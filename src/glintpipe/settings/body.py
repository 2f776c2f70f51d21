"""The `body` section: shape, materials and inertia."""

import math
from dataclasses import dataclass
from typing import Literal

from glintpipe.settings.field import setting

Vector = tuple[float, float, float]
# In the order that the kernels take them.
BRDF_PARAMETERS = {
    "lambert": ("albedo",),
    "phong": ("diffuse", "specular", "exponent"),
    "ashikhmin-shirley": ("diffuse", "specular", "exponent"),
    "cook-torrance": ("specular", "roughness", "albedo", "f0"),
    "lommel-seeliger": ("albedo", "diffuse"),
}
BRDF_DEFAULTS = {"cook-torrance": {"f0": 1.0}, "lommel-seeliger": {"diffuse": 0.0}}
_PARALLEL_COSINE = math.cos(math.radians(1))
_FLAT_PLATE_ROUNDING = 1.001  # a plate's moments lie on the limit


@dataclass(frozen=True)
class Brdf:
    model: Literal["lambert", "phong", "ashikhmin-shirley", "cook-torrance", "lommel-seeliger"] = setting(
        "The reflection model."
    )
    albedo: float | None = setting(
        "Diffuse albedo (lambert, cook-torrance), or that of single scattering (lommel-seeliger).", None, ge=0, le=1
    )
    diffuse: float | None = setting(
        "Diffuse reflectance (phong, ashikhmin-shirley; in lommel-seeliger, 0 if left out).", None, ge=0, le=1
    )
    specular: float | None = setting(
        "Specular reflectance or share (phong, ashikhmin-shirley, cook-torrance).", None, ge=0, le=1
    )
    exponent: float | None = setting("The lobe's exponent (phong, ashikhmin-shirley).", None, gt=0, le=1e6)
    roughness: float | None = setting("Root mean square slope (cook-torrance).", None, ge=0.001, le=2)
    f0: float | None = setting(
        "Fresnel reflectance at normal incidence (cook-torrance); 1 if left out.", None, ge=0, le=1
    )

    def __post_init__(self) -> None:
        wanted = BRDF_PARAMETERS[self.model]
        given = {name for name, value in vars(self).items() if value is not None} - {"model"}
        takes = f"the {self.model} model takes {', '.join(wanted)}"
        if missing := [name for name in wanted if name not in given | set(BRDF_DEFAULTS.get(self.model, ()))]:
            raise ValueError(f"{takes}: add {', '.join(missing)}")
        if extra := sorted(given - set(wanted)):
            raise ValueError(f"{takes}: remove {', '.join(extra)}")


def are_parallel(first: Vector, second: Vector) -> bool:
    """Within a degree, or one of them is zero."""
    lengths = math.hypot(*first) * math.hypot(*second)
    return abs(sum(a * b for a, b in zip(first, second, strict=True))) >= _PARALLEL_COSINE * lengths


@dataclass(frozen=True)
class Turns:
    about: Vector = setting("The direction of the hinge, which runs through the component's centroid.")
    axis: Vector = setting("The component's direction that is brought as near the Sun as the hinge allows.")
    towards: Literal["sun"] = setting("What it follows.", "sun")

    def __post_init__(self) -> None:
        if are_parallel(self.about, self.axis):
            raise ValueError("about and axis must be two directions, neither zero nor parallel")


@dataclass(frozen=True)
class Component:
    brdf: Brdf = setting("The component's material.")
    revolve: tuple[tuple[float, float], ...] | None = setting(
        "Points [radius, z] in metres, walked from bottom to top and turned about z.", None, min_length=2
    )
    box: Vector | None = setting("Edge lengths in metres, centred on the origin. One of them 0 makes a plate.", None)
    mesh: str | None = setting("An OBJ, STL, PLY or glTF file.", None)
    group: str | None = setting("The mesh's group, object or material to take; else the whole mesh.", None)
    offset_m: Vector = setting("Where the component's origin lies, before the body's turn.", (0.0, 0.0, 0.0))
    turns: Turns | None = setting("Makes it follow the Sun. Its directions are those before the body's turn.", None)

    def __post_init__(self) -> None:
        if sum(shape is not None for shape in (self.revolve, self.box, self.mesh)) != 1:
            raise ValueError("give exactly one of revolve, box and mesh")
        if self.group is not None and self.mesh is None:
            raise ValueError("group picks from a mesh: remove it, or give mesh")
        if self.box is not None and (min(self.box) < 0 or sorted(self.box)[1] == 0):
            raise ValueError("a box needs three lengths, none negative and at most one zero")
        if self.revolve is not None and min(radius for radius, _ in self.revolve) < 0:
            raise ValueError("a radius in revolve is negative: each point is [radius, z]")


@dataclass(frozen=True)
class BodySigma:
    """Relative standard errors. 0 holds those numbers fixed."""

    size: float = setting("Of the length along each axis.", 0.1, ge=0, le=1)
    inertia: float = setting("Of each moment.", 0.05, ge=0, le=1)
    brdf: float = setting("Of each reflectance, and of each lobe's width.", 0.35, ge=0, le=2)

    @property
    def look_is_exact(self) -> bool:
        return self.size == self.brdf == 0


EXACT = BodySigma(0, 0, 0)


@dataclass(frozen=True)
class BodySettings:
    components: dict[str, Component] = setting("The parts, by name.", min_length=1)
    inertia: Vector | Literal["solid", "shell"] | None = setting(
        "Principal moments about x, y and z in kg m2; or `solid` or `shell`, for a uniform body of this shape.",
        None,
    )
    mass_kg: float | None = setting("Scales a `solid` or `shell` inertia; only torques need it.", None, gt=0)
    scale: float = setting("Metres for each unit of the mesh files: 0.001 for millimetres.", 1.0, gt=0)
    turn_deg: Vector = setting(
        "Turns about x, then y, then z, that bring the shape into principal axes.", (0.0, 0.0, 0.0)
    )
    centre_of_mass_m: Vector | None = setting(
        "After the turn, for torques. Else the origin, or the centre of the `solid` or `shell`.", None
    )
    sigma: BodySigma | None = setting(
        "How well the body is known, as relative standard errors; 0 holds those numbers fixed. Without it the "
        "inversion tries the body as given, and then with these defaults.",
        None,
    )

    def __post_init__(self) -> None:
        if self.inertia is not None and not isinstance(self.inertia, str):
            least, middle, most = sorted(self.inertia)
            if least <= 0 or most > (least + middle) * _FLAT_PLATE_ROUNDING:
                raise ValueError("no body has this inertia: each moment is positive, and at most the sum of the others")
