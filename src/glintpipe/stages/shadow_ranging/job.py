"""Range the shadow crossings of one night, and cue the campaign's other sites."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from glintpipe.data import records
from glintpipe.data.arrays import angles_from_direction
from glintpipe.data.timescales import format_utc
from glintpipe.errors import InsufficientData
from glintpipe.settings.site import Site
from glintpipe.stages.job import Job
from glintpipe.stages.shadow_ranging.listed_events import night_of_event
from glintpipe.stages.shadow_ranging.science.crossings import Event, range_crossings
from glintpipe.stages.shadow_ranging.science.cues import cue, follow_up
from glintpipe.stages.shadow_ranging.science.first_orbit import first_orbit
from glintpipe.stages.shadow_ranging.science.intersection import Line
from glintpipe.stages.shadow_ranging.settings import ShadowRanging
from glintpipe.stages.shadow_ranging.spec import (
    SHADOW_CUES,
    SHADOW_FADES,
    SHADOW_FOLLOW_UP,
    SHADOW_ORBITS,
    SHADOW_RANGES,
)

WIDEST_RESIDUAL = 4.0  # standard errors


def _heading(event: Event) -> dict[str, Any]:
    return {"event_utc": format_utc(event.tai_us), "kind": event.kind}


def _range_rows(event: Event, settings: ShadowRanging) -> Iterator[dict[str, Any]]:
    for number, fix in enumerate(event.fixes, 1):
        assert event.sighting is not None
        row = _heading(event) | {name: value for name, value in asdict(fix).items() if name != "itrs_km"}
        row |= zip(("x_itrs_km", "y_itrs_km", "z_itrs_km"), fix.itrs_km, strict=True)
        row |= zip(("ra_deg", "dec_deg"), angles_from_direction(event.sighting.direction), strict=True)
        row |= {
            "pass": event.pass_name,
            "source": "detected" if event.fade else "listed",
            "solution": number,
            "solutions": len(event.fixes),
            "event_sigma_s": Line(event.sighting, settings).time_sigma_s,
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


def _cue_rows(event: Event, sites: dict[str, Site]) -> Iterator[dict[str, Any]]:
    for number, fix in enumerate(event.fixes, 1):
        assert event.sighting is not None
        for name, site in sites.items():
            if pointing := cue(event.sighting, fix, site):
                yield _heading(event) | {"solution": number, "site": name} | asdict(pointing)


def _write_orbits(job: Job, events: list[Event], settings: ShadowRanging, sites: dict[str, Site]) -> None:
    orbits, steps = [], []
    for event, number, fix in ((one, *each) for one in events for each in enumerate(one.fixes, 1)):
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
        row |= {f"{axis}_km": value for axis, value in zip("xyz", orbit.position_km[0], strict=True)}
        row |= {f"v{axis}_km_s": value for axis, value in zip("xyz", orbit.velocity_km_s[0], strict=True)}
        orbits.append(row | {"speed_ratio": orbit.speed_ratio})
    job.write_table(SHADOW_ORBITS, orbits)
    job.write_table(SHADOW_FOLLOW_UP, steps)


def _fade_row(event: Event) -> dict[str, Any]:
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


def _report(job: Job, event: Event) -> None:
    subject = f"the {event.kind} at {format_utc(event.tai_us)[:21]}"
    if not event.fixes:
        job.report("skipped", f"{subject}: {event.reason}")
    if len(event.fixes) > 1:
        job.warn(f"{subject} has {len(event.fixes)} solutions, as the line of sight goes through the shadow")
    if any(fix.grazing for fix in event.fixes):
        job.warn(f"{subject}: the line of sight grazes the shadow, so only the search volume is reliable")
    if (predicted := event.prediction) and all(
        abs(fix.range_km - predicted.range_km) > WIDEST_RESIDUAL * fix.sigma_km for fix in event.fixes
    ):
        job.warn(
            f"{subject} is over {WIDEST_RESIDUAL:g} sigma off the elements' range, which puts half light at a "
            f"height of {predicted.atmosphere_km:.0f} km: suspect the elements, a cloud, or atmosphere_km if it is set"
        )


def run(job: Job) -> None:
    settings, passes = job.section(ShadowRanging, "shadow_ranging"), job.passes()
    site = records.restore(Site, job.config["site"]) if job.config.get("site") else None
    sites = {name: records.restore(Site, fields) for name, fields in (job.config.get("sites") or {}).items()}
    tonight = tuple(listed for listed in settings.events if night_of_event(listed, site) == job.nights[0])
    events = range_crossings(passes, replace(settings, events=tonight), site, sites)

    job.write_table(SHADOW_RANGES, (row for event in events for row in _range_rows(event, settings)))
    job.write_table(SHADOW_CUES, (row for event in events for row in _cue_rows(event, sites)))
    _write_orbits(job, events, settings, sites)
    faded, ranged = [event for event in events if event.fade], [event for event in events if event.fixes]
    job.write_table(SHADOW_FADES, map(_fade_row, faded))
    if faded or ranged:
        from glintpipe.stages.shadow_ranging.plots import plot_fades, plot_geometry  # noqa: PLC0415 - most nights have none

        if faded:
            job.write_figure("shadow_fades", plot_fades(faded))
        if ranged:
            job.write_figure("shadow_geometry", plot_geometry(ranged, settings))

    crossings = [event for event in events if event.crossing]
    for event in crossings:
        _report(job, event)
    if ranged and all(row["status"] == "skipped" for row in job.statuses):
        job.report("ok", f"ranged {len(ranged)} of {len(crossings)} crossings" if job.statuses else "")
    if not crossings:
        refused = " (shadow_fades.csv says why each fade was refused)" if faded else ""
        raise InsufficientData(
            f"no entry into the Earth's shadow, or exit from it, was found{refused}"
            if settings.detect
            else "no event is listed for this night, and `detect` is off"
        )
