"""What the report shows of this stage."""

from glintpipe.outputs.views import Page, Picture

PAGE = Page(30, nightly=(Picture("glints", "Glints", 3),))
