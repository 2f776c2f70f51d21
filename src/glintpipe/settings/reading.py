"""How an object's photometry files are read. These keys stand directly under the object."""

import codecs
import datetime
import re
from dataclasses import dataclass
from typing import Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from glintpipe.settings.field import setting


def zone_named(text: str) -> datetime.tzinfo | None:
    """From 'Europe/Kyiv', 'UTC+2' or '-03:30'; None if it is no zone."""
    if offset := re.fullmatch(r"(?i)(?:UTC?|GMT|Z)|(?:UTC?|GMT)? ?([+-])([01]?\d)(?::?([0-5]\d))?", text.strip()):
        sign, hours, minutes = offset.groups("0")
        return datetime.timezone(datetime.timedelta(hours=int(sign + hours), minutes=int(sign + minutes)))
    try:
        return ZoneInfo(text.strip())
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None


@dataclass(frozen=True, kw_only=True)
class Reading:
    columns: dict[str, str | int | None] = setting(
        "A name glintpipe knows, then the file's name or position for it (null: ignore it), as {mjd: T, range_m: 4}.",
        factory=dict,
    )
    select_object: str | int | None = setting("In a table of several objects, the id or name of the one to read.", None)
    extension: str | int | None = setting("The FITS extension to read, by name or number.", None)
    encoding: str | None = setting("The text's encoding, such as cp1251, where it is not Unicode.", None)
    decimal_mark: Literal[".", ","] | None = setting("Settles numbers such as 1,234.", None)

    time_format: Literal["jd", "mjd", "unix", "spreadsheet", "seconds"] | None = setting(
        "What a numeric time counts: `spreadsheet` is days since 1899-12-30, and `seconds` run from `time_origin`.",
        None,
    )
    time_origin: str | None = setting(
        "The instant from which seconds count, or the first date of a file that gives only times of day.", None
    )
    time_scale: Literal["utc", "tai", "tt", "tdb", "gps"] | None = setting("Else the file's own, else UTC.", None)
    time_zone: str | None = setting("For local times that carry no offset: Europe/Kyiv, or UTC+2.", None)
    time_stamp: Literal["start", "middle", "end"] | None = setting(
        "The part of the exposure that a time marks. Else as the file says, else the middle.", None
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = setting("Settles dates such as 01/02/2024.", None)
    exposure_s: float | None = setting("The exposure, where the file gives none.", None, gt=0)

    zero_point_mag: float | None = setting(
        "For files that give flux: mag = zero_point_mag - 2.5 log10(flux). For frames, flux is counts a second.", None
    )
    sentinel_mag: tuple[float, ...] = setting(
        "Magnitudes that stand for no measurement, besides all below -40 or above 60.", ()
    )
    normalised_to_km: float | None = setting(
        "The range to which the file's brightness is scaled; 0 if it is apparent. Else as the format says.", None, ge=0
    )

    target_xy: tuple[float, float] | None = setting(
        "Image frames: the target's pixel in the first frame, counted from 1 as in FITS.", None
    )
    aperture_px: float | None = setting(
        "Image frames: the aperture's radius. Else twice the target's FWHM.", None, gt=0
    )
    search_px: float = setting("Image frames: how far the target may stray between frames.", 10.0, gt=0, le=500)
    gain_e_adu: float | None = setting("Image frames: electrons a count. Else the header's, else 1.", None, gt=0)
    saturation_adu: float | None = setting("Image frames: where pixels saturate. Else the header's.", None, gt=0)

    def __post_init__(self) -> None:
        if self.time_zone is not None and zone_named(self.time_zone) is None:
            raise ValueError(f"time_zone {self.time_zone!r} is unknown: write it as Europe/Kyiv or UTC+2")
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise ValueError(f"encoding {self.encoding!r} is unknown: write it as cp1251 or utf-8") from None
