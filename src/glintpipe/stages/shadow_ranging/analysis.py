"""Range the shadow crossings of one night, and cue the campaign's other sites."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace

import numpy as np

from glintpipe.data.passes import Pass
from glintpipe.data.significance import REJECTION_SIGMAS
from glintpipe.data.timescales import format_utc
from glintpipe.errors import InsufficientData
from glintpipe.geometry.mistakes import name_causes
from glintpipe.outputs.cells import components, direction
from glintpipe.outputs.spec import Table
from glintpipe.settings.site import Site
from glintpipe.stages.result import Result, Row
from glintpipe.stages.shadow_ranging.listed_events import night_of_event
from glintpipe.stages.shadow_ranging.science.causes import likely_mistakes
from glintpipe.stages.shadow_ranging.science.crossings import Event, range_crossings
from glintpipe.stages.shadow_ranging.science.cues import cue, follow_up
from glintpipe.stages.shadow_ranging.science.first_orbit import FirstOrbit, first_orbit
from glintpipe.stages.shadow_ranging.science.intersection import Fix, Sightline
from glintpipe.stages.shadow_ranging.settings import ShadowRanging
from glintpipe.stages.shadow_ranging.spec import (
    SHADOW_CUES,
    SHADOW_FADES,
    SHADOW_FOLLOW_UP,
    SHADOW_ORBITS,
    SHADOW_RANGES,
    Settings,
)


@dataclass(frozen=True)
class Inputs:
    passes: list[Pass]


def _heading(event: Event) -> Row:
    return {"event_utc": format_utc(event.tai_us), "kind": event.kind}


def _range_row(event: Event, line: Sightline, fix: Fix) -> Row:
    row = {name: value for name, value in asdict(fix).items() if name != "itrs_km"}
    row |= components("{}_itrs_km", fix.itrs_km) | direction(line.sighting.direction)
    row |= {
        "pass": event.pass_name,
        "source": "detected" if event.fade else "listed",
        "solutions": len(event.fixes),
        "event_sigma_s": line.time_sigma_s,
        "search_volume_km3": fix.search_volume_km3,
    }
    if predicted := event.prediction:
        row |= {
            "elements_range_km": predicted.range_km,
            "residual_km": fix.range_km - predicted.range_km,
            "elements_miss_km": np.linalg.norm(line.sighting.at(fix.range_km) - predicted.position_km),
            "elements_atmosphere_km": predicted.atmosphere_km,
        }
    return row


def _orbit_row(orbit: FirstOrbit) -> Row:
    row = components("{}_km", orbit.position_km[0]) | components("v{}_km_s", orbit.velocity_km_s[0])
    for (name, unit), (value, sigma) in orbit.elements().items():
        row |= {f"{name}_{unit}": value, f"{name}_sigma_{unit}": sigma}
    return row | {"speed_ratio": orbit.speed_ratio}


def _solution_rows(event: Event, fix: Fix, sites: dict[str, Site]) -> Iterator[tuple[Table, Row]]:
    assert event.line is not None
    sighting = event.line.sighting
    yield SHADOW_RANGES, _range_row(event, event.line, fix)
    for name, site in sites.items():
        if pointing := cue(sighting, fix, site):
            yield SHADOW_CUES, {"site": name} | pointing
    try:
        orbit = first_orbit(event.line, fix)
    except InsufficientData as reason:
        yield SHADOW_ORBITS, {"reason": str(reason)}
        return
    yield SHADOW_ORBITS, _orbit_row(orbit)
    own = {} if event.site is None or event.site in sites.values() else {"": event.site}
    for name, site in (own | sites).items():
        yield from ((SHADOW_FOLLOW_UP, {"site": name} | step) for step in follow_up(sighting, orbit, site))


def _fade_row(event: Event) -> Row:
    assert event.fade is not None
    return _heading(event) | {
        "pass": event.pass_name,
        "event_sigma_s": event.fade.sigma_s,
        "duration_s": event.fade.duration_s,
        "evidence": event.fade.evidence,
        "faintest": event.fade.light.min(),
        "crossing": event.crossing,
        "reason": event.reason,
    }


def _subject(event: Event) -> str:
    return f"the {event.kind} at {format_utc(event.tai_us)[:21]}"


def _report(result: Result, event: Event) -> None:
    subject = _subject(event)
    if not event.fixes:
        result.report("skipped", f"{subject}: {event.reason}")
    if len(event.fixes) > 1:
        result.warn(f"{subject} has {len(event.fixes)} solutions, as the line of sight goes through the shadow")
    if any(fix.grazing for fix in event.fixes):
        result.warn(f"{subject}: the line of sight grazes the shadow, so only the search volume is reliable")
    if (predicted := event.prediction) and all(
        abs(fix.range_km - predicted.range_km) > REJECTION_SIGMAS * fix.sigma_km for fix in event.fixes
    ):
        result.warn(
            f"{subject} is over {REJECTION_SIGMAS:g} sigma off the elements' range, which puts half light at a "
            f"height of {predicted.atmosphere_km:.0f} km: suspect the elements, a cloud, or atmosphere_km if it is set"
        )


def _report_orbits(result: Result, one: Pass, events: list[Event], ranging: ShadowRanging) -> None:
    """A wrong site or clock gives a wrong range with a small sigma. It shows in the shape of the orbit."""
    causes = name_causes(likely_mistakes(one, events, ranging))
    eccentric = [(event, event.arc) for event in events if event.fixes and event.arc and not event.arc.is_round]
    for event, arc in eccentric:
        speed = np.linalg.norm(arc.velocity_km_s) / (arc.mean_motion_rad_s * np.linalg.norm(arc.position_km))
        orbit = f"an orbit of eccentricity {arc.eccentricity:.2f}, at {speed:.2f} times the circular speed"
        advice = (
            f"for a round orbit, {causes}"
            if causes
            else "if the orbit is round, suspect the site, the clock or a cloud"
        )
        result.warn(f"{_subject(event)}: its range implies {orbit}; {advice}")
    if causes and not eccentric:
        result.warn(f"pass {one.name}: a fade is no shadow crossing as the config stands; {causes}")


def analyse(inputs: Inputs, settings: Settings) -> Result:
    ranging = settings.shadow_ranging
    tonight = tuple(listed for listed in ranging.events if night_of_event(listed, settings.site) == settings.night)
    events = range_crossings(inputs.passes, replace(ranging, events=tonight), settings.site, settings.sites)
    result = Result(records={"crossings": events or None})
    result.add_rows(SHADOW_FADES, (_fade_row(event) for event in events if event.fade))
    for event in events:
        for number, fix in enumerate(event.fixes, 1):
            for table, row in _solution_rows(event, fix, settings.sites):
                result.add_rows(table, [_heading(event) | {"solution": number} | row])

    crossings = [event for event in events if event.crossing]
    for event in crossings:
        _report(result, event)
    for one in inputs.passes:
        _report_orbits(result, one, [event for event in events if event.pass_name == one.name], ranging)
    ranged = sum(bool(event.fixes) for event in events)
    if ranged and result.statuses and all(row["status"] == "skipped" for row in result.statuses):
        result.report("ok", f"ranged {ranged} of {len(crossings)} crossings")
    if not crossings and not ranging.detect:
        result.report("skipped", "no event is listed for this night, and `detect` is off")
    elif not crossings:
        refused = " (shadow_fades.csv says why each fade was refused)" if events else ""
        result.report("skipped", f"no entry into the Earth's shadow, or exit from it, was found{refused}")
    return result
