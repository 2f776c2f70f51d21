"""Range the shadow crossings of one night, and cue the campaign's other sites."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace

import numpy as np

from glintpipe.data.passes import Pass
from glintpipe.data.timescales import format_utc
from glintpipe.errors import InsufficientData
from glintpipe.outputs.cells import components, direction
from glintpipe.settings.site import Site
from glintpipe.stages.result import Result, Row
from glintpipe.stages.shadow_ranging.listed_events import night_of_event
from glintpipe.stages.shadow_ranging.plot_data import Crossings
from glintpipe.stages.shadow_ranging.science.crossings import Event, range_crossings
from glintpipe.stages.shadow_ranging.science.cues import cue, follow_up
from glintpipe.stages.shadow_ranging.science.first_orbit import first_orbit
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

WIDEST_RESIDUAL = 4.0  # standard errors: a right range passes this 6 times in 100,000


@dataclass(frozen=True)
class Inputs:
    passes: list[Pass]


def _heading(event: Event) -> Row:
    return {"event_utc": format_utc(event.tai_us), "kind": event.kind}


def _solutions(events: list[Event]) -> Iterator[tuple[Event, int, Fix]]:
    return ((event, number, fix) for event in events for number, fix in enumerate(event.fixes, 1))


def _range_rows(events: list[Event], settings: ShadowRanging) -> Iterator[Row]:
    for event, number, fix in _solutions(events):
        assert event.sighting is not None
        row = _heading(event) | {name: value for name, value in asdict(fix).items() if name != "itrs_km"}
        row |= components("{}_itrs_km", fix.itrs_km) | direction(event.sighting.direction)
        row |= {
            "pass": event.pass_name,
            "source": "detected" if event.fade else "listed",
            "solution": number,
            "solutions": len(event.fixes),
            "event_sigma_s": Sightline(event.sighting, settings).time_sigma_s,
            "search_volume_km3": fix.search_volume_km3,
        }
        if predicted := event.prediction:
            row |= {
                "elements_range_km": predicted.range_km,
                "residual_km": fix.range_km - predicted.range_km,
                "elements_miss_km": np.linalg.norm(event.sighting.at(fix.range_km) - predicted.position_km),
                "elements_atmosphere_km": predicted.atmosphere_km,
            }
        yield row


def _cue_rows(events: list[Event], sites: dict[str, Site]) -> Iterator[Row]:
    for event, number, fix in _solutions(events):
        assert event.sighting is not None
        for name, site in sites.items():
            if pointing := cue(event.sighting, fix, site):
                yield _heading(event) | {"solution": number, "site": name} | asdict(pointing)


def _add_orbits(result: Result, events: list[Event], settings: ShadowRanging, sites: dict[str, Site]) -> None:
    orbits, steps = [], []
    for event, number, fix in _solutions(events):
        assert event.sighting is not None
        row = _heading(event) | {"solution": number}
        try:
            orbit = first_orbit(event.sighting, fix, settings)
        except InsufficientData as reason:
            orbits.append(row | {"reason": str(reason)})
            continue
        own = {} if event.site is None or event.site in sites.values() else {"": event.site}
        for name, site in (own | sites).items():
            for step in map(asdict, follow_up(event.sighting, orbit, site)):
                steps.append(row | {"site": name, "time_utc": format_utc(step.pop("tai_us"))} | step)
        for (name, unit), (value, sigma) in orbit.elements().items():
            row |= {f"{name}_{unit}": value, f"{name}_sigma_{unit}": sigma}
        row |= components("{}_km", orbit.position_km[0]) | components("v{}_km_s", orbit.velocity_km_s[0])
        orbits.append(row | {"speed_ratio": orbit.speed_ratio})
    result.add_rows(SHADOW_ORBITS, orbits)
    result.add_rows(SHADOW_FOLLOW_UP, steps)


def _fade_row(event: Event) -> Row:
    assert event.fade is not None
    return _heading(event) | {
        "pass": event.pass_name,
        "event_sigma_s": event.fade.sigma_s,
        "duration_s": event.fade.duration_s,
        "evidence": event.fade.evidence,
        "faintest": event.fade.faintest,
        "crossing": event.crossing,
        "reason": event.reason,
    }


def _report(result: Result, event: Event) -> None:
    subject = f"the {event.kind} at {format_utc(event.tai_us)[:21]}"
    if not event.fixes:
        result.report("skipped", f"{subject}: {event.reason}")
    if len(event.fixes) > 1:
        result.warn(f"{subject} has {len(event.fixes)} solutions, as the line of sight goes through the shadow")
    if any(fix.grazing for fix in event.fixes):
        result.warn(f"{subject}: the line of sight grazes the shadow, so only the search volume is reliable")
    if (predicted := event.prediction) and all(
        abs(fix.range_km - predicted.range_km) > WIDEST_RESIDUAL * fix.sigma_km for fix in event.fixes
    ):
        result.warn(
            f"{subject} is over {WIDEST_RESIDUAL:g} sigma off the elements' range, which puts half light at a "
            f"height of {predicted.atmosphere_km:.0f} km: suspect the elements, a cloud, or atmosphere_km if it is set"
        )


def analyse(inputs: Inputs, settings: Settings) -> Result:
    ranging = settings.shadow_ranging
    tonight = tuple(listed for listed in ranging.events if night_of_event(listed, settings.site) == settings.night)
    events = range_crossings(inputs.passes, replace(ranging, events=tonight), settings.site, settings.sites)
    result = Result(records={"crossings": Crossings(events, ranging) if events else None})
    result.add_rows(SHADOW_RANGES, _range_rows(events, ranging))
    result.add_rows(SHADOW_CUES, _cue_rows(events, settings.sites))
    result.add_rows(SHADOW_FADES, (_fade_row(event) for event in events if event.fade))
    _add_orbits(result, events, ranging, settings.sites)

    crossings = [event for event in events if event.crossing]
    for event in crossings:
        _report(result, event)
    ranged = sum(bool(event.fixes) for event in events)
    if ranged and result.statuses and all(row["status"] == "skipped" for row in result.statuses):
        result.report("ok", f"ranged {ranged} of {len(crossings)} crossings")
    if not crossings and not ranging.detect:
        result.report("skipped", "no event is listed for this night, and `detect` is off")
    elif not crossings:
        refused = " (shadow_fades.csv says why each fade was refused)" if events else ""
        result.report("skipped", f"no entry into the Earth's shadow, or exit from it, was found{refused}")
    return result
