"""Follow an object's period across its nights."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

from glintpipe.data.passes import Pass
from glintpipe.data.timescales import DAY_US, format_utc
from glintpipe.errors import InsufficientData
from glintpipe.outputs.spec import NoSettings
from glintpipe.stages.period.science.result import Period
from glintpipe.stages.result import Result, Row
from glintpipe.stages.spin_history.science.history import spin_history
from glintpipe.stages.spin_history.science.result import HistoryEntry, MeasuredPeriod, Segment, SpinHistory
from glintpipe.stages.spin_history.science.weak_passes import expected_s, helped_entry, period_within
from glintpipe.stages.spin_history.spec import SPIN_HISTORY, SPIN_TREND


@dataclass(frozen=True)
class Inputs:
    passes: Mapping[str, list[Pass]]  # by night
    period: Mapping[str, dict[str, Period]]  # by night, and then by pass


def _utc(days: float) -> str:
    """Round to the millisecond, which a count of days still holds."""
    return format_utc(1000 * round(days * DAY_US / 1000))


@dataclass(frozen=True)
class _Source:
    """The pass that an entry comes from."""

    night: str
    name: str
    middle_days: float
    period: Period | None


def _sources(inputs: Inputs) -> Iterator[_Source]:
    for night, periods in inputs.period.items():
        for one in inputs.passes[night]:
            middle_days = (one.start_tai_us + one.tai_at(one.time_s[-1])) / (2 * DAY_US)
            yield _Source(night, one.name, middle_days, periods.get(one.name))


def _measurement(middle_days: float, period: Period) -> MeasuredPeriod:
    return MeasuredPeriod(middle_days, period.period_s, period.sigma_s, period.synodic_shift_s, period.ambiguous)


def _entry_row(source: _Source, entry: HistoryEntry) -> Row:
    return {
        "night": source.night,
        "pass": source.name,
        "time_utc": _utc(entry.time_days),
        "measured_period_s": source.period and source.period.period_s,
        "harmonic": entry.harmonic,
        "period_s": entry.period_s,
        "period_sigma_s": entry.sigma_s,
        "segment": entry.segment + 1,
        "trend_period_s": entry.trend_period_s,
        "jump": entry.jump,
        "outlier": entry.outlier,
        "helped": entry.helped,
    }


def _segment_row(index: int, segment: Segment) -> Row:
    derived = {"segment": index + 1, "start_utc": _utc(segment.start_days), "end_utc": _utc(segment.end_days)}
    return {name: derived[name] if name in derived else getattr(segment, name) for name in SPIN_TREND.columns}


def _helped(inputs: Inputs, sources: list[_Source], history: SpinHistory) -> Iterator[tuple[_Source, HistoryEntry]]:
    """A pass with no period of its own is searched again, near the one that the history expects."""
    for source in (source for source in sources if source.period is None):
        with suppress(InsufficientData):
            within_s = expected_s(history, source.middle_days)
            one = next(one for one in inputs.passes[source.night] if one.name == source.name)
            yield source, helped_entry(source.middle_days, *period_within(one, *within_s), history)


def _warn(result: Result, history: SpinHistory, measured: list[tuple[_Source, HistoryEntry]]) -> None:
    for source, entry in measured:
        if entry.jump:
            step = history.segments[entry.segment]
            result.warn(f"the period jumped by {step.jump_s:+.3g} +/- {step.jump_sigma_s:.2g} s before {source.night}")
    source, latest = measured[-1]
    if latest.outlier:
        result.warn(
            f"the latest period, {latest.period_s:.6g} s on {source.night}, is off the trend's "
            f"{latest.trend_period_s:.6g} s: another pass will tell a jump from a stray"
        )


def analyse(inputs: Inputs, _: NoSettings) -> Result:
    sources = sorted(_sources(inputs), key=lambda source: source.middle_days)
    history = spin_history([_measurement(each.middle_days, each.period) for each in sources if each.period])
    measured = list(zip((each for each in sources if each.period), history.entries, strict=True))
    everything = sorted([*measured, *_helped(inputs, sources, history)], key=lambda pair: pair[1].time_days)
    result = Result(records={"history": replace(history, entries=[entry for _, entry in everything])})
    result.add_rows(SPIN_HISTORY, (_entry_row(source, entry) for source, entry in everything))
    result.add_rows(SPIN_TREND, (_segment_row(index, segment) for index, segment in enumerate(history.segments)))
    _warn(result, history, measured)
    return result
