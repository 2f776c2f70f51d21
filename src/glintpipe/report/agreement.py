"""An object's stages side by side: where they disagree beyond their errors, and else what agrees."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from glintpipe.data.arrays import angle_between, direction_from_angles
from glintpipe.data.significance import SIGNIFICANT_SIGMAS
from glintpipe.data.timescales import DAY_US, SECOND_US, parse_utc
from glintpipe.outputs.csvtable import number
from glintpipe.outputs.numbers import at_least, direction, measured, percent
from glintpipe.outputs.views import Row, Rows
from glintpipe.stages.rates.page import is_firm
from glintpipe.stages.spin_axis.page import allowed_axes

_SAME_SPIN_DAYS = 10.0  # over longer, a real axis and period move
_UNKNOWN_SHIFT = 0.03  # of the period, where the bisector's rate is unknown
# Near the pole, the bisector's azimuth changes faster than the bisector moves. One axis in 400 exceeds this factor.
_MOST_SHIFTS = 10.0
_MOST_REPEATS = 8  # of a symmetric body's curve in one turn


@dataclass(frozen=True)
class Comparison:
    subject: str  # which two stages
    night: str
    agrees: bool
    values: str


def _key(row: Row) -> tuple[str, str]:
    return row["night"], row["pass"]


def _period(row: Row) -> str:
    return measured(row["period_s"], row["period_sigma_s"], "s")


def _leeway_s(row: Row, repeats: float = 1) -> float:
    """By how much an apparent period, of which so many make a turn, may differ from the sidereal one."""
    period_s = number(row["period_s"])
    duration_s = (parse_utc(row["end_utc"]) - parse_utc(row["start_utc"])) / SECOND_US
    # Even across the pole, the azimuth changes by only half a turn in a pass.
    shift_s = repeats * np.minimum(_MOST_SHIFTS * number(row["synodic_shift_s"]), period_s**2 / (2 * duration_s))
    shift_s = np.nan_to_num(shift_s, nan=_UNKNOWN_SHIFT * period_s)
    return SIGNIFICANT_SIGMAS * number(row["period_sigma_s"]) + float(shift_s)


def _is_near(row: Row, column: str, axis: Row) -> bool:
    return (
        not axis["epoch_utc"] or abs(parse_utc(row[column]) - parse_utc(axis["epoch_utc"])) < _SAME_SPIN_DAYS * DAY_US
    )


def _bounds(of: Rows, periods: list[Row], families: dict[tuple[str, str], list[Row]]) -> Iterator[Comparison]:
    """A turn takes one period or more, so no rate is above one turn a period."""
    period_of = {_key(row): row for row in periods}
    for row in filter(is_firm, of("pass_rates")):
        least = number(row["rate_min_rad_s"])
        bound = at_least(row["rate_min_rad_s"], "rad/s")
        if least and (period := period_of.get(_key(row))):
            rate = 2 * math.pi / number(period["period_s"])
            leeway = _leeway_s(period) / number(period["period_s"])
            values = f"{bound}, against a period of {_period(period)}"
            yield Comparison("the glints' least rate and the period", row["night"], least < rate * (1 + leeway), values)
        if least and (own := families.get(_key(row))):
            most = max(
                number(each["rate_rad_s"]) + SIGNIFICANT_SIGMAS * number(each["rate_sigma_rad_s"]) for each in own
            )
            values = f"{bound}, against {measured(own[0]['rate_rad_s'], own[0]['rate_sigma_rad_s'], 'rad/s')}"
            yield Comparison("the glints' least rate and the inversion's", row["night"], least < most, values)


def _turns(periods: list[Row], chief: Row, history: list[Row]) -> Iterator[Comparison]:
    """Far from the axis's epoch, its history may have the turn of that very night."""
    nightly = {row["night"]: {**row, "drift_s_per_day": ""} for row in history}
    for row in periods:
        axis = chief if _is_near(row, "start_utc", chief) else nightly.get(row["night"])
        if not axis or not axis["period_s"]:
            continue
        days = (parse_utc(row["start_utc"]) - parse_utc(axis["epoch_utc"])) / DAY_US
        turn_s = number(axis["period_s"]) + np.nan_to_num(number(axis["drift_s_per_day"])) * days
        period_s = number(row["period_s"])
        repeats = min([0.5, *range(1, _MOST_REPEATS + 1)], key=lambda count: abs(turn_s / count - period_s))
        leeway_s = _leeway_s(row, repeats) + SIGNIFICANT_SIGMAS * number(axis["period_sigma_s"])
        agrees = abs(turn_s / repeats - period_s) < leeway_s
        values = f"{_period(row)} is no whole fraction of {_period(axis)}"
        yield Comparison("the apparent and the sidereal period", row["night"], bool(agrees), values)


def _momentum(families: list[Row], axes: list[Row]) -> Comparison:
    """Any allowed pair will do. An axis without a period has no sense."""
    pairs = []
    for family, axis in ((family, axis) for family in families for axis in axes):
        own = direction_from_angles(number(family["momentum_ra_deg"]), number(family["momentum_dec_deg"]))
        apart = np.degrees(angle_between(own, direction_from_angles(number(axis["ra_deg"]), number(axis["dec_deg"]))))
        apart = apart if axis["period_s"] else min(apart, 180 - apart)
        pairs.append((apart / math.hypot(number(family["sigma_deg"]), number(axis["sigma_deg"])), family, axis))
    sigmas, family, axis = min(pairs, key=lambda pair: pair[0])
    values = f"at the nearest {direction(family['momentum_ra_deg'], family['momentum_dec_deg'], family['sigma_deg'])}"
    values += f", against {direction(axis['ra_deg'], axis['dec_deg'], axis['sigma_deg'])}"
    return Comparison(
        "the inversion's momentum and the axis", families[0]["night"], bool(sigmas < SIGNIFICANT_SIGMAS), values
    )


def comparisons(of: Rows) -> Iterator[Comparison]:
    periods = [row for row in of("passes") if row["period_s"]]
    axes = allowed_axes(of)
    families = dict[tuple[str, str], list[Row]]()
    for row in (row for row in of("attitude") if row["separated"] == "false"):
        families.setdefault(_key(row), []).append(row)
    yield from _bounds(of, periods, families)
    if axes:
        yield from _turns(periods, axes[0], of("axis_history"))
        yield from (_momentum(own, axes) for own in families.values() if _is_near(own[0], "epoch_utc", axes[0]))
    for row in (row for row in of("tracking") if _key(row) in families):
        share = number(row["locked_share"])
        values = "a manoeuvre" if row["manoeuvres_utc"] else f"in lock for {percent(row['locked_share'])}"
        yield Comparison(
            "the inversion and the tracking", row["night"], share == 1 and not row["manoeuvres_utc"], values
        )


def agreement(of: Rows) -> tuple[str, str]:
    """What disagrees, and what agrees. Both are empty where no two stages can be compared."""
    subjects: dict[str, list[Comparison]] = {}
    for each in comparisons(of):
        subjects.setdefault(each.subject, []).append(each)
    against, agreeing = [], []
    for subject, own in subjects.items():
        if failing := [each for each in own if not each.agrees]:
            share = f" on {len(failing)} of {len(own)} passes, as" * (len(own) > 1)
            against.append(f"{subject}{share} on {failing[-1].night} ({failing[-1].values})")
        else:
            agreeing.append(subject)
    return "; ".join(against), "; ".join(agreeing)
