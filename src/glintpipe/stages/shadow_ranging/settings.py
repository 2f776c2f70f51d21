"""The `shadow_ranging` section: the shadow, the errors that no fit can see, and crossings listed by hand."""

import math
from dataclasses import dataclass
from typing import Literal

from glintpipe.settings.field import setting
from glintpipe.settings.state import utc_text

_POLAR_RADIUS_KM = 6356.0
_FURTHEST_SENSOR_KM = 2e6  # beyond the Lagrange points: more is metres


@dataclass(frozen=True, kw_only=True)
class ListedEvent:
    time_utc: str = setting("The moment of half light at the telescope, such as 2024-09-10T21:22:29.5.")
    kind: Literal["entry", "exit"] = setting("Into the shadow, or out of it.")
    radec_deg: tuple[float, float] | None = setting(
        "Measured right ascension and declination (GCRS). With no direction, the photometry's own are used.", None
    )
    azel_deg: tuple[float, float] | None = setting("Measured azimuth and elevation, free of refraction.", None)
    time_sigma_s: float = setting("Standard error of the time.", 1.0, ge=0, le=3600)
    site: str | None = setting("One of the campaign's `sites`; else the object's site, or the photometry's.", None)
    sensor_km: tuple[float, float, float] | None = setting("The GCRS position of a sensor in orbit.", None)

    def __post_init__(self) -> None:
        self.utc()
        if self.radec_deg is not None and self.azel_deg is not None:
            raise ValueError("give radec_deg or azel_deg, not both")
        for name, angles in (("radec_deg", self.radec_deg), ("azel_deg", self.azel_deg)):
            if angles is not None and not (abs(angles[0]) <= 360 and abs(angles[1]) <= 90):
                raise ValueError(f"{name} must be two angles in degrees, the first up to 360 and the second up to 90")
        if self.sensor_km is not None:
            if self.site is not None or self.radec_deg is None:
                raise ValueError("with sensor_km, give radec_deg and no site")
            if not _POLAR_RADIUS_KM < math.hypot(*self.sensor_km) < _FURTHEST_SENSOR_KM:
                raise ValueError("sensor_km must be in km from the Earth's centre, and above the ground")

    def utc(self) -> str:
        """The time in one spelling, with any zone taken off."""
        text = utc_text(self.time_utc, "time_utc")
        if len(self.time_utc) <= len("2024-09-10") or not "1957" <= text < "2100":
            raise ValueError(f"time_utc must be a date and time such as 2024-09-10T21:22:29.5, not {self.time_utc!r}")
        return text


@dataclass(frozen=True, kw_only=True)
class ShadowRanging:
    atmosphere_km: float | None = setting(
        "Makes the Earth's limb opaque up to this height, in all the object's stages. Else the air is a real one.",
        None,
        ge=0,
        le=100,
    )
    atmosphere_sigma_km: float | None = setting(
        "Standard error of the height of half light: 2.5 km for real air, and 5 km for an opaque limb.",
        None,
        ge=0,
        le=100,
    )
    pointing_sigma_arcsec: float = setting(
        "Systematic error of the directions, on each axis. Their scatter is measured and added.", 10.0, gt=0, le=36_000
    )
    timing_sigma_s: float = setting(
        "Standard error of the clock. That of each fade's fit is measured and added.", 0.05, ge=0, le=3600
    )
    detect: bool = setting("Search the photometry for crossings. If false, only `events` are ranged.", True)
    events: tuple[ListedEvent, ...] = setting(
        "Crossings listed by hand. Each replaces a detected one in whose fade it falls.", ()
    )
