"""The figures of the stages that run on every night. One job draws all, as its start is the main cost."""

from glintpipe.outputs.spec import Stage

STAGE = Stage(
    "night_plots",
    "night",
    after=("geometry", "glints", "rates", "period"),
    reads=("vector_plots",),
    figures=("lightcurve", "geometry", "glints", "rates", "period"),
)
