"""The calls that run a whole stage and give its tables. `settings` are the keys of its section in the config."""

from collections.abc import Iterable, Mapping
from typing import Any

from glintpipe.api.scratch import Given, Outcome, by_night, run_stage
from glintpipe.attitude.attitudes import Attitudes
from glintpipe.campaign.load import check_settings
from glintpipe.data.passes import Pass
from glintpipe.errors import InputError
from glintpipe.model.body.model import Body
from glintpipe.settings.site import Site
from glintpipe.settings.sun import SUN_MAG
from glintpipe.stages.reflectance.settings import Reflectance
from glintpipe.stages.shadow_ranging.listed_events import listed_nights
from glintpipe.stages.shadow_ranging.settings import ShadowRanging
from glintpipe.stages.spin_axis.settings import SpinAxis
from glintpipe.stages.tracking.settings import Tracking


def _reflectance(section: dict[str, Any], body: Body | None) -> Reflectance:
    settings = check_settings(Reflectance, section, "reflectance")
    known = [part.name for part in body.parts] if body else []
    if unknown := [name for name in settings.components or () if name not in known]:
        raise InputError("reflectance", f"components names {unknown[0]!r}; the body has {', '.join(known) or 'none'}")
    return settings


def _given(nights: dict[str, list[Pass]], body: Body | None, attitudes: Iterable[Attitudes] = ()) -> Given:
    """A pass's attitude is found by its start and its site, since its name may have changed."""
    solved = {(p.start_tai_us, p.site): one.solved(k) for one in attitudes for k, p in enumerate(one.passes)}
    inversion = {
        night: {one.name: solved[key] for one in passes if (key := (one.start_tai_us, one.site)) in solved}
        for night, passes in nights.items()
    }
    return ({"body": {"": [body]}} if body else {}) | ({"inversion": inversion} if solved else {})


def find_spin_history(passes: Iterable[Pass]) -> Outcome:
    """The trend of the passes' periods, and its jumps."""
    return run_stage("spin_history", by_night(passes), {}, {})


def find_spin_axis(
    passes: Iterable[Pass],
    body: Body | None = None,
    *,
    reflectance: dict[str, Any] | None = None,
    threads: int = 1,
    sun_mag: float = SUN_MAG,
    **settings: Any,
) -> Outcome:
    """By every method that applies. With `reflectance`, the joint fit frees those coefficients of the body."""
    config: dict[str, Any] = {
        "spin_axis": check_settings(SpinAxis, settings, "spin_axis"),
        "reflectance": None if reflectance is None else _reflectance(reflectance, body),
        "sites": {},
        "seed": 0,
        "sun_mag": sun_mag,
    }
    return run_stage("spin_axis", nights := by_night(passes), config, _given(nights, body), threads)


def fit_reflectance(
    passes: Iterable[Pass],
    body: Body,
    *,
    spin: Outcome | None = None,
    attitudes: Iterable[Attitudes] = (),
    sun_mag: float = SUN_MAG,
    **settings: Any,
) -> Outcome:
    """The motion is that of `states`, else of `spin` (from `find_spin_axis` with a body), else of `attitudes`."""
    nights, fitted = by_night(passes), spin.archives.get("spin", []) if spin else []
    names = {(one.night, one.name) for own in nights.values() for one in own}
    if any(not names.issuperset(each.passes) for each in fitted):
        raise InputError("spin", "was found from other passes: give both calls the same")
    given = {**_given(nights, body, attitudes), **({"spin_axis": {"": fitted}} if fitted else {})}
    return run_stage("reflectance", nights, {"reflectance": _reflectance(settings, body), "sun_mag": sun_mag}, given)


def track(
    passes: Iterable[Pass],
    body: Body,
    *,
    attitudes: Iterable[Attitudes] = (),
    sun_mag: float = SUN_MAG,
    **settings: Any,
) -> Outcome:
    """Each pass starts from `states`, else from what `invert` gave for it."""
    config = {"tracking": check_settings(Tracking, settings, "tracking"), "sun_mag": sun_mag}
    return run_stage("tracking", nights := by_night(passes), config, _given(nights, body, attitudes))


def range_by_shadow(
    passes: Iterable[Pass] = (), site: Site | None = None, sites: Mapping[str, Site] | None = None, **settings: Any
) -> Outcome:
    """`site` serves listed `events` that name none. Those of `sites` may be named, and get cues."""
    ranging, sites = check_settings(ShadowRanging, settings, "shadow_ranging"), dict(sites or {})
    if unknown := [event.site for event in ranging.events if event.site and event.site not in sites]:
        raise InputError("shadow_ranging", f"an event names the site {unknown[0]!r}, which is not in `sites`")
    nights = {night: list[Pass]() for night in listed_nights(ranging, site)} | by_night(passes)
    return run_stage("shadow_ranging", nights, {"shadow_ranging": ranging, "site": site, "sites": sites}, {})
