"""Follow an object's period across its nights."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from glintpipe.data.passes import Pass
from glintpipe.data.timescales import DAY_US, format_utc, parse_utc
from glintpipe.errors import InsufficientData
from glintpipe.outputs.csvtable import number
from glintpipe.stages.job import Job
from glintpipe.stages.period.spec import PASSES
from glintpipe.stages.spin_history.science.history import spin_history
from glintpipe.stages.spin_history.science.result import Entry, Measurement, Segment, SpinHistory
from glintpipe.stages.spin_history.science.weak_passes import expected_s, helped_entry, period_within
from glintpipe.stages.spin_history.spec import SPIN_HISTORY, SPIN_TREND


def _utc(days: float) -> str:
    """To the millisecond, which a count of days still holds."""
    return format_utc(1000 * round(days * DAY_US / 1000))


def _middle_days(row: dict[str, str]) -> float:
    return (parse_utc(row["start_utc"]) + parse_utc(row["end_utc"])) / (2 * DAY_US)


def _measurement(row: dict[str, str]) -> Measurement:
    period_s, sigma_s, shift_s = (number(row[name]) for name in ("period_s", "period_sigma_s", "synodic_shift_s"))
    return Measurement(_middle_days(row), period_s, sigma_s, shift_s, row["ambiguous"] == "true")


def _entry_row(source: dict[str, str], entry: Entry) -> dict[str, Any]:
    return {
        "night": source["night"],
        "pass": source["pass"],
        "time_utc": _utc(entry.time_days),
        "measured_period_s": number(source["period_s"]),
        "harmonic": entry.harmonic,
        "period_s": entry.period_s,
        "period_sigma_s": entry.sigma_s,
        "segment": entry.segment + 1,
        "trend_period_s": entry.trend_period_s,
        "jump": entry.jump,
        "outlier": entry.outlier,
        "helped": entry.helped,
    }


def _segment_row(index: int, segment: Segment) -> dict[str, Any]:
    derived = {"segment": index + 1, "start_utc": _utc(segment.start_days), "end_utc": _utc(segment.end_days)}
    return {name: derived[name] if name in derived else getattr(segment, name) for name in SPIN_TREND.columns}


def _helped(job: Job, rows: list[dict[str, str]], history: SpinHistory) -> Iterator[tuple[dict[str, str], Entry]]:
    for row in (row for row in rows if not row["period_s"]):
        with suppress(InsufficientData):
            within_s = expected_s(history, _middle_days(row))
            one = next(one for one in job.load(list[Pass], "passes", row["night"]) if one.name == row["pass"])
            yield row, helped_entry(_middle_days(row), *period_within(one, *within_s), history)


def run(job: Job) -> None:
    rows = [row | {"night": night} for night in job.nights for row in job.read_table(PASSES, night)]
    sources = [row for row in rows if row["period_s"]]
    history = spin_history([_measurement(row) for row in sources])
    pairs = sorted(zip(sources, history.entries, strict=True), key=lambda pair: pair[1].time_days)
    everything = sorted([*pairs, *_helped(job, rows, history)], key=lambda pair: pair[1].time_days)
    job.save("history", [history])
    job.write_table(SPIN_HISTORY, [_entry_row(*pair) for pair in everything])
    job.write_table(SPIN_TREND, [_segment_row(*pair) for pair in enumerate(history.segments)])
    for source, entry in pairs:
        if entry.jump:
            step = history.segments[entry.segment]
            job.warn(f"the period jumped by {step.jump_s:+.3g} +/- {step.jump_sigma_s:.2g} s before {source['night']}")
    source, latest = pairs[-1]
    if latest.outlier:
        job.warn(
            f"the latest period, {latest.period_s:.6g} s on {source['night']}, is off the trend's "
            f"{latest.trend_period_s:.6g} s: another pass will tell a jump from a stray"
        )
    from glintpipe.stages.spin_history.plots import plot_spin_history  # noqa: PLC0415 - not for an object with no period

    job.write_figure("spin_history", plot_spin_history(replace(history, entries=[entry for _, entry in everything])))
