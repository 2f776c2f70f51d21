"""An observing site."""

from dataclasses import dataclass

from glintpipe.settings.field import setting


@dataclass(frozen=True)
class Site:
    latitude_deg: float = setting("Geodetic latitude (WGS 84), north positive.", ge=-90, le=90)
    longitude_deg: float = setting("Longitude, east positive.", ge=-180, le=360)
    height_m: float = setting("Height above the ellipsoid.", 0.0, ge=-500, le=10_000)
