"""Which samples a fit may shift in magnitude together."""

from typing import Literal

Offsets = Literal["none", "night", "filter", "pass"]
