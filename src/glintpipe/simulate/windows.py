"""An orbit's elements, and when it can be observed."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from glintpipe.data.elements import ElementSet
from glintpipe.data.timescales import DAY_S, DAY_US, SECOND_US
from glintpipe.errors import InsufficientData
from glintpipe.geometry import earth
from glintpipe.geometry.geometry import from_elements
from glintpipe.geometry.orbit import satellite_of
from glintpipe.geometry.visibility import in_dark_sky
from glintpipe.settings.site import Site
from glintpipe.simulate.scenario import Orbit

_STEP_S = 20
_MOST_BLANK_NIGHTS = 120
_SUNLIT_SHARE = 0.7  # of a crossing pass, so that both sides of the fade are seen
_SUNLIT_SLACK = 0.12  # wide enough for some window to fit


def elements_of(orbit: Orbit, epoch_tai_us: int, norad_id: int = 99_000) -> ElementSet:
    """Make elements that are rounded as a TLE holds them, so that the file's are the true ones."""
    axis = earth.EQUATORIAL_RADIUS_KM + (orbit.perigee_km + orbit.apogee_km) / 2
    revolutions = np.sqrt(earth.GM_KM3_S2 / axis**3) * DAY_S / (2 * np.pi)
    angles = (round(a, 4) for a in (orbit.inclination_deg, orbit.node_deg, orbit.argument_deg, orbit.anomaly_deg))
    eccentricity = round((orbit.apogee_km - orbit.perigee_km) / (2 * axis), 7)
    return ElementSet(norad_id, epoch_tai_us, round(float(revolutions), 8), eccentricity, *angles)


def aged(elements: ElementSet, days: float) -> ElementSet:
    """Make a set of so many days before, with the same orbit but another place along it."""
    satellite = satellite_of(elements)
    node, perigee = np.degrees([satellite.nodedot, satellite.argpdot]) * 1440 * days
    return replace(
        elements,
        epoch_tai_us=elements.epoch_tai_us - round(days * DAY_US),
        node_deg=float(elements.node_deg - node) % 360,
        perigee_deg=float(elements.perigee_deg - perigee) % 360,
    )


def pass_starts(elements: ElementSet, site: Site, duration_s: float, *, across_shadow: bool = False) -> Iterator[int]:
    """Yield the start of one pass in each night that has one, high in a dark sky. The epoch must be a midnight."""
    noon_minutes = round((0.5 - (site.longitude_deg + 180) % 360 / 360 + 0.5) * 1440)  # local noon, in UTC
    first_noon = elements.epoch_tai_us + noon_minutes * 60 * SECOND_US
    steps = int(np.ceil(duration_s / _STEP_S)) + 1
    blank = 0  # nights in a row without a pass
    for night in count():
        times = first_noon + night * DAY_US + np.arange(0, DAY_S, _STEP_S) * SECOND_US
        geometry = from_elements(elements, times, site)
        clear, height = in_dark_sky(geometry, site, times)
        seen, lit, high = (np.lib.stride_tricks.sliding_window_view(v, steps) for v in (clear, geometry.sunlit, height))
        crossing = (np.abs(lit[:, 0] - lit[:, -1]) == 1) & (np.abs(lit.mean(axis=1) - _SUNLIT_SHARE) < _SUNLIT_SLACK)
        suits = seen.all(axis=1) & (crossing if across_shadow else (lit == 1).all(axis=1))
        blank = 0 if suits.any() else blank + 1
        if suits.any():
            yield int(times[np.argmax(np.where(suits, high.min(axis=1), -1))])
        elif blank > _MOST_BLANK_NIGHTS:
            cause = f"no suitable pass of {duration_s:g} s in {_MOST_BLANK_NIGHTS} nights"
            raise InsufficientData(f"{cause}: change the orbit or site")
