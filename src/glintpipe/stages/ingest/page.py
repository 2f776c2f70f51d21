"""What the report shows of this stage."""

from glintpipe.outputs.views import Page, Picture

PAGE = Page(120, nightly=(Picture("lightcurve", "Samples as read", 7),))
