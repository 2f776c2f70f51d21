"""The report's first screen: for each object, what was found, how surely, and what went wrong."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median

from glintpipe.data.words import counted
from glintpipe.outputs.csvtable import number
from glintpipe.report.numbers import between, direction, measured, plain
from glintpipe.report.results import Results, Row

Finding = tuple[str, str]
SEVERITY = ("failed", "warning", "skipped")


def _period(passes: list[Row], trends: list[Row], history: list[Row]) -> Iterator[Finding]:
    found = [row for row in passes if row["period_s"]]
    if not found:
        yield "Period", "none can be claimed"
        return
    last = found[-1]
    text = f"{measured(last['period_s'], last['period_sigma_s'], 's')} (apparent)"
    entry = next((row for row in history if (row["night"], row["pass"]) == (last["night"], last["pass"])), None)
    if entry and number(entry["harmonic"]) != 1:
        text += f", or {plain(entry['period_s'], 's', 4)} in line with the other passes"
    elif last["ambiguous"] == "true":
        text += f", or perhaps {plain(last['rival_period_s'], 's', 4)}"
    yield (
        "Period",
        text + (f", on {last['night']}; found on {len(found)} of {len(passes)} passes" if len(passes) > 1 else ""),
    )
    if trends and trends[-1]["trend"] in ("slowing", "quickening"):
        trend, jumps = trends[-1], sum(row["jump"] == "true" for row in history)
        span = f"{plain(trend['start_period_s'])} to {plain(trend['end_period_s'], 's')}"
        flagged = f"{counted(jumps, 'jump')} flagged" if jumps else "no jump"
        slope = measured(trend["slope_s_per_year"], trend["slope_sigma_s_per_year"], "s a year")
        yield "Change", f"{trend['trend']} from {span} since {trend['start_utc'][:10]}, by {slope}; {flagged}"


def _glints(glints: list[Row], rates: list[Row]) -> Iterator[Finding]:
    text, bounded = f"{len(glints) or 'none'} found", [row for row in rates if row["rate_min_rad_s"]]
    if bounded:
        last = bounded[-1]
        text += f"; rate {between(last['rate_min_rad_s'], last['rate_max_rad_s'], 'rad/s')}"
        text += f" on {last['night']}" * (len(bounded) > 1) + " (only the lower bound is rigorous)" * bool(
            last["rate_max_rad_s"]
        )
    excluded = sum(row["nominal_excluded"] == "true" for row in rates)
    yield "Glints", text + (f"; the nominal rate is excluded on {counted(excluded, 'pass')}" if excluded else "")


def _axis(rows: list[Row], history: list[Row]) -> Iterator[Finding]:
    methods = {row["method"] for row in rows}
    method = next((each for each in ("fit", "any-shape") if each in methods), "circles")
    allowed = [row for row in rows if row["method"] == method and row["separated"] == "false"]
    if allowed:
        best = allowed[0]
        text = direction(best["ra_deg"], best["dec_deg"], best["sigma_deg"])
        text += (
            f", sidereal period {measured(best['period_s'], best['period_sigma_s'], 's')}"
            if best["period_s"]
            else ", sense unknown"
        )
        if method == "any-shape" and any(row["moving"] == "true" or row["season"] != "1" for row in history):
            text += f", on {best['epoch_utc'][:10]}; it differs on other nights"
        yield "Spin axis", text + (f"; ambiguous: {len(allowed)} candidates fit" if len(allowed) > 1 else "")


def _reflectance(rows: list[Row], fits: list[Row]) -> Iterator[Finding]:
    if rows:
        pinned, whole = sum(row["constrained"] == "true" for row in rows), next(row for row in fits if not row["night"])
        yield (
            "Reflectance",
            f"{pinned} of {len(rows)} coefficients constrained; misfit {plain(whole['rms_mag'], 'mag', 2)}",
        )


def _attitude(rows: list[Row], passes: int, tracks: list[Row]) -> Iterator[Finding]:
    if best := [row for row in rows if row["rank"] == "1"]:
        sigma, rough = median(number(row["sigma_deg"]) for row in best), sum(row["quality"] != "good" for row in best)
        ambiguous = len(
            {(row["night"], row["pass"]) for row in rows if row["rank"] != "1" and row["separated"] == "false"}
        )
        text = f"{len(best)} of {counted(passes, 'pass')} solved, to {plain(sigma, '°', 2)}"
        text += f"; ambiguous on {ambiguous}" if ambiguous else "; one family on each"
        yield "Attitude", text + (f"; only approximate on {rough}" if rough else "")
    if held := [row for row in tracks if row["sigma_deg"]]:
        sigma, share = (
            median(number(row["sigma_deg"]) for row in held),
            min(number(row["locked_share"]) for row in tracks),
        )
        lock = "always in lock" if share == 1 else f"in lock for {share:.0%} of the worst"
        yield (
            "Tracking",
            f"{counted(len(held), 'pass')} followed to {plain(sigma, '°', 2)}; {lock}",
        )


def _ranges(rows: list[Row]) -> Iterator[Finding]:
    if rows:
        last, crossings = rows[-1], len({row["event_utc"] for row in rows})
        answers = [
            measured(row["range_km"], row["sigma_km"], "km") for row in rows if row["event_utc"] == last["event_utc"]
        ]
        text = f"{' or '.join(answers)} at the shadow {last['kind']} of {last['night']}"
        yield "Range", text + (f", the latest of {crossings} crossings" if crossings > 1 else "")


def findings(results: Results, name: str) -> list[Finding]:
    def rows(table: str) -> list[Row]:
        return results.rows(table, name)

    if not rows("passes"):
        return list(_ranges(rows("shadow_ranges"))) or [("Data", "nothing could be read")]
    return [
        *_period(rows("passes"), rows("spin_trend"), rows("spin_history")),
        *_glints(rows("glints"), rows("pass_rates")),
        *_axis(rows("spin_axis"), rows("axis_history")),
        *_reflectance(rows("reflectance"), rows("reflectance_fit")),
        *_attitude(rows("attitude"), len(rows("passes")), rows("tracking")),
        *_ranges(rows("shadow_ranges")),
    ]


@dataclass(frozen=True)
class Concern:
    status: str
    stage: str
    count: int
    reason: str  # the commonest kind's first wording
    others: int  # how many have another kind of reason


def concerns(problems: list[Row]) -> list[Concern]:
    """One for each stage and status, the gravest first."""
    groups = defaultdict(list)
    for row in problems:
        groups[row["status"], row["stage"]].append(re.sub(r"^pass [^:]*: ", "", row["reason"]))
    found = []
    for (status, stage), reasons in groups.items():
        kinds = [re.sub(r"[-+\d.]+", "", reason)[:60] for reason in reasons]
        ((kind, alike),) = Counter(kinds).most_common(1)
        found.append(Concern(status, stage, len(reasons), reasons[kinds.index(kind)], len(reasons) - alike))
    return sorted(found, key=lambda concern: SEVERITY.index(concern.status))
