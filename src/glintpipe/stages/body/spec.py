"""The body stage: the shape, prepared once for all nights."""

from dataclasses import dataclass

from glintpipe.outputs.spec import Section, Stage, Table
from glintpipe.settings.body import BodySettings

BODY = Table(
    "body",
    "The body as it was understood.",
    {
        "triangles": "How many triangles it has.",
        "area_m2": "Their area.",
        **{f"size_{axis}_m": f"The extent along {axis}." for axis in "xyz"},
        **{
            f"inertia_{axis}_kg_m2": f"The moment about {axis}; for 1 kg if `solid` or `shell` has no mass."
            for axis in "xyz"
        },
        "convex": "Whether it casts no shadow on itself, so that its brightness is exact.",
        "shadow_error_median": "The fast shadow model's relative error against the ray tracer, over random views.",
        "shadow_error_99": "The 99th percentile of that error.",
    },
)


@dataclass(frozen=True)
class Settings:
    body: BodySettings
    mesh_digests: dict[str, str]  # so that an edited mesh is built again


STAGE = Stage(
    "body",
    "object",
    Settings,
    Section(BodySettings, "Shape, materials and inertia."),
    tables=(BODY,),
    records=("body",),
)
PLOTS = STAGE.plots("body")
