"""An attitude state written in the config."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime

from glintpipe.settings.field import setting

_FASTEST_RAD_S = 100  # more is likelier degrees
_QUATERNION_ROUNDING = 0.01  # of values typed to two or three places


def utc_text(text: str, key: str) -> str:
    """A config's date or time in one spelling, with any zone taken off."""
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{key} must be a date and time such as 2024-09-10T21:22:29.5, not {text!r}") from None
    if moment.tzinfo is not None:
        moment = moment.astimezone(UTC).replace(tzinfo=None)
    return moment.isoformat(timespec="microseconds")


@dataclass(frozen=True, kw_only=True)
class GivenState:
    epoch_utc: str = setting("The time at the object. The state serves the passes within ten minutes of it.")
    rate_rad_s: tuple[float, float, float] = setting("The rate, in body axes.")
    quaternion: tuple[float, float, float, float] | None = setting("Scalar first; turns body vectors into GCRS.", None)
    euler_zyx_deg: tuple[float, float, float] | None = setting("Or yaw, pitch and roll from GCRS to the body.", None)
    sigma_deg: float = setting("Standard error of the attitude about each axis, for tracking.", 5.0, gt=0, le=180)
    rate_sigma_rad_s: float = setting("Standard error of each component of the rate, for tracking.", 0.002, gt=0, le=10)

    def __post_init__(self) -> None:
        utc_text(self.epoch_utc, "epoch_utc")
        if (self.quaternion is None) == (self.euler_zyx_deg is None):
            raise ValueError("give either quaternion or euler_zyx_deg")
        if math.hypot(*self.rate_rad_s) > _FASTEST_RAD_S:
            raise ValueError("rate_rad_s is over 100: it is in radians a second")
        if self.quaternion is not None and abs(math.hypot(*self.quaternion) - 1) > _QUATERNION_ROUNDING:
            raise ValueError("quaternion must have length 1")
