"""What the report shows of this stage."""

from glintpipe.outputs.views import Page, Picture

PAGE = Page(110, nightly=(Picture("geometry", "Geometry", 6),))
