"""A coming pass that would tell rival axes apart."""

from collections.abc import Iterable
from dataclasses import dataclass

from glintpipe.geometry.visibility import ComingPass

_MOST = 10


@dataclass(frozen=True)
class SettlingPass:
    coming: ComingPass
    best_row: int
    difference_deg: float
    remaining_share: float = float("nan")


def first_in_order_of_time(ranked: Iterable[SettlingPass]) -> list[SettlingPass]:
    return sorted(list(ranked)[:_MOST], key=lambda one: one.coming.tai_us[one.best_row])
