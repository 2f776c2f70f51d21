"""Follow an object's period across its nights."""

from typing import Any

from glintpipe.data.timescales import DAY_US, format_utc, parse_utc
from glintpipe.outputs.csvtable import number
from glintpipe.stages.job import Job
from glintpipe.stages.period.spec import PASSES
from glintpipe.stages.spin_history.science.history import spin_history
from glintpipe.stages.spin_history.science.result import Entry, Measurement, Segment
from glintpipe.stages.spin_history.spec import SPIN_HISTORY, SPIN_TREND


def _utc(days: float) -> str:
    """To the millisecond, which a count of days still holds."""
    return format_utc(1000 * round(days * DAY_US / 1000))


def _measurement(row: dict[str, str]) -> Measurement:
    middle_days = (parse_utc(row["start_utc"]) + parse_utc(row["end_utc"])) / (2 * DAY_US)
    period_s, sigma_s, shift_s = (number(row[name]) for name in ("period_s", "period_sigma_s", "synodic_shift_s"))
    return Measurement(middle_days, period_s, sigma_s, shift_s, row["ambiguous"] == "true")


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
    }


def _segment_row(index: int, segment: Segment) -> dict[str, Any]:
    derived = {"segment": index + 1, "start_utc": _utc(segment.start_days), "end_utc": _utc(segment.end_days)}
    return {name: derived[name] if name in derived else getattr(segment, name) for name in SPIN_TREND.columns}


def run(job: Job) -> None:
    sources = [
        row | {"night": night} for night in job.nights for row in job.read_table(PASSES, night) if row["period_s"]
    ]
    history = spin_history([_measurement(row) for row in sources])
    pairs = sorted(zip(sources, history.entries, strict=True), key=lambda pair: pair[1].time_days)
    job.write_table(SPIN_HISTORY, [_entry_row(*pair) for pair in pairs])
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

    job.write_figure("spin_history", plot_spin_history(history))
