"""How an object's photometry files are read. These keys stand directly under the object."""

from dataclasses import dataclass

from glintpipe.settings.field import setting


@dataclass(frozen=True, kw_only=True)
class Reading:
    zero_point_mag: float | None = setting("For files that give flux: mag = zero_point_mag - 2.5 log10(flux).", None)
