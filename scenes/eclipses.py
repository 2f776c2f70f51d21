"""Simulated shadow crossings that share no geometry with the product.

Skyfield gives the orbit and the site, astropy the Sun, and the shadow comes from rays cast at the ellipsoid.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from astropy import units
from astropy.coordinates import get_sun
from astropy.time import Time
from astropy.utils import iers
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq
from sgp4.api import WGS72, Satrec
from skyfield.api import EarthSatellite, load, wgs84
from skyfield.framelib import itrs

from glintpipe.data.elements import ElementSet
from glintpipe.data.passes import Pass
from glintpipe.data.photometry import Samples
from glintpipe.data.timescales import parse_utc
from glintpipe.settings.site import Site

iers.conf.auto_download, iers.conf.auto_max_age = False, None
CLOCK = load.timescale(builtin=True)
# Revolutions a day, inclination in degrees, and the cadence in seconds.
ORBITS = {"low": (15.5, 51.6, 0.1), "medium": (2.0056, 55.0, 1.0), "geostationary": (1.0027, 0.1, 2.0)}
_RAYS = np.arange(1200) + 0.5
_DISC = np.sqrt(_RAYS / len(_RAYS)) * np.exp(1j * np.pi * (3 - 5**0.5) * _RAYS)  # evenly spread, as in a sunflower


def _unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def ray_sunlight(position, sun, atmosphere_km, soft=False):
    """The share of rays to the Sun's disc that clear the air. `soft` adds limb darkening and a gradual extinction."""
    towards = sun - position
    first = _unit(np.cross(towards, [0.3, 0.5, 0.8]))
    second = np.cross(_unit(towards), first)
    rays = towards[:, None] + 695_700 * (_DISC.real[:, None] * first[:, None] + _DISC.imag[:, None] * second[:, None])
    radii = np.array([6378.137, 6378.137, 6356.7523]) + atmosphere_km
    start, rays = (position / radii)[:, None], _unit(rays / radii)
    closest = start + np.maximum(-np.sum(start * rays, axis=-1, keepdims=True), 0) * rays
    above_km = (np.linalg.norm(closest, axis=-1) - 1) * radii[0]
    if not soft:
        return np.mean(above_km > 0, axis=1)
    weights = 0.4 + 0.6 * np.sqrt(1 - np.abs(_DISC) ** 2)
    return 0.5 ** np.exp(-np.maximum(above_km, -70) / 7) @ weights / weights.sum()


@dataclass
class Eclipse:
    """Times are seconds from `start_tai_us`; the splines give GCRS kilometres."""

    kind: str
    elements: ElementSet
    site: Site
    start_tai_us: int
    edge_s: float  # about the middle of the fade
    fade_s: float
    cadence_s: float
    position: CubicSpline
    telescope: CubicSpline
    sun: CubicSpline
    satellite: EarthSatellite
    epoch: object

    def emitted_s(self, time_s):
        return time_s - np.linalg.norm(self.position(time_s) - self.telescope(time_s), axis=-1) / 299_792.458

    def sight_km(self, time_s):
        return self.position(self.emitted_s(time_s)) - self.telescope(time_s)

    def seconds(self, tai_us):
        return (tai_us - self.start_tai_us) / 1e6

    def range_km(self, tai_us):
        return np.linalg.norm(self.sight_km(self.seconds(tai_us)))

    def moment(self, time_s):
        return self.epoch + time_s / 86_400

    def itrs_km(self, tai_us):
        return self.satellite.at(self.moment(self.emitted_s(self.seconds(tai_us)))).frame_xyz(itrs).km

    def _rays(self, time_s, atmosphere_km, soft):
        return ray_sunlight(self.position(self.emitted_s(time_s)), self.sun(time_s), atmosphere_km, soft)

    def lighting(self, atmosphere_km=20.0, soft=False):
        """The share of sunlight, as a function of time."""
        nodes = self.edge_s + self.fade_s * np.concatenate([[-3, -2, -1.6], np.linspace(-1.3, 1.3, 66), [1.6, 2, 3]])
        return partial(np.interp, xp=nodes, fp=self._rays(nodes, atmosphere_km, soft))

    def half_light_s(self, atmosphere_km=20.0, soft=False):
        def excess(time_s):
            return self._rays(np.array([time_s]), atmosphere_km, soft)[0] - 0.5 + 1e-9

        return brentq(excess, self.edge_s - 2 * self.fade_s, self.edge_s + 2 * self.fade_s, xtol=1e-4 * self.fade_s)

    def times(self, sunlit=6.0, dark=1.5):
        """So many fade lengths on either side of the edge."""
        offsets = np.arange(-sunlit * self.fade_s, dark * self.fade_s, self.cadence_s)
        return np.sort(self.edge_s + (offsets if self.kind == "entry" else -offsets))

    def observe(self, time_s, flux, rng, pointing_arcsec=2.0, bias_arcsec=0.0):
        """A pass with measured directions and no orbit."""
        errors = pointing_arcsec * rng.normal(size=(len(time_s), 3)) + bias_arcsec * rng.normal(size=3)
        x, y, z = _unit(_unit(self.sight_km(time_s)) + np.radians(errors / 3600)).T
        radec = np.degrees([np.arctan2(y, x) % (2 * np.pi), np.arcsin(z)]).T
        tai_us = self.start_tai_us + np.round(time_s * 1e6).astype(np.int64)
        return Pass("1", "", Samples(tai_us, flux, radec_deg=radec), self.site)


def _orbit(rng, height):
    """A random orbit of its class, in the eclipse season of September 2024."""
    revolutions, inclination, _ = ORBITS[height]
    day = int(rng.integers(8, 30))
    node = rng.uniform(-8, 8) if height == "medium" else rng.uniform(0, 360)
    angles = inclination, (node + day - 22) % 360, rng.uniform(0, 360), rng.uniform(0, 360)
    elements = ElementSet(None, parse_utc(f"2024-09-{day:02}T00:00:00"), revolutions, 0.001, *angles)
    record, (tilt, node, perigee, anomaly) = Satrec(), np.radians(angles)
    days = (np.datetime64(f"2024-09-{day:02}") - np.datetime64("1949-12-31")).astype(float)
    record.sgp4init(WGS72, "i", 1, days, 0, 0, 0, 0.001, perigee, tilt, anomaly, revolutions * np.pi / 720, node)
    return elements, EarthSatellite.from_satrec(record, CLOCK), CLOCK.utc(2024, 9, day)


def _pick_site(rng, position, sun, moment):
    """At random, among places where the object is over 20 degrees up and the Sun over 12 degrees down."""
    up = _unit(rng.normal(size=(20_000, 3)))
    good = (np.sum(_unit(position - 6371 * up) * up, axis=1) > 0.35) & (up @ _unit(sun) < -0.21)
    if not good.any():
        return None
    x, y, z = itrs.rotation_at(moment) @ up[good][0]
    return Site(float(np.degrees(np.arcsin(z))), float(np.degrees(np.arctan2(y, x))), 500.0)


def random_eclipse(rng, height, kind="entry"):
    while True:
        elements, satellite, epoch = _orbit(rng, height)
        period_s = 86_400 / elements.mean_motion_rev_day
        nodes = np.linspace(-0.3, 1.3, 130) * period_s
        position = CubicSpline(nodes, satellite.at(epoch + nodes / 86_400).position.km.T)
        dates = Time(epoch.tt + nodes[::43] / 86_400, format="jd", scale="tt")
        sun = CubicSpline(nodes[::43], get_sun(dates).cartesian.xyz.to_value(units.km).T)
        time_s = np.linspace(0, period_s, 20_000)
        behind = -np.sum(position(time_s) * _unit(sun(time_s)), axis=1)
        aside = np.sqrt(np.sum(position(time_s) ** 2, axis=1) - behind**2)
        edges = np.flatnonzero(np.diff(((behind > 0) & (aside < 6390)).astype(int)) == (1 if kind == "entry" else -1))
        if not len(edges) or aside[behind > 0].min() > 6000:
            continue
        k = edges[0]
        if site := _pick_site(rng, position(time_s[k]), sun(time_s[k]), epoch + time_s[k] / 86_400):
            break
    fade_s = 0.0093 * behind[k] * time_s[1] / abs(aside[k + 1] - aside[k])
    near = time_s[k] + fade_s * np.linspace(-20, 20, 41)
    moments = epoch + near / 86_400
    place = wgs84.latlon(site.latitude_deg, site.longitude_deg, site.height_m)
    position, telescope = (CubicSpline(near, body.at(moments).position.km.T) for body in (satellite, place))
    timing = elements.epoch_tai_us, time_s[k], fade_s, ORBITS[height][2]
    return Eclipse(kind, elements, site, *timing, position, telescope, sun, satellite, epoch)


def own_brightness(rng, time_s, fade_s, style):
    """Steady; spinning, with a period near the fade's length; glinting as well; or wandering without a period."""
    time = (time_s - time_s.mean()) / fade_s
    log_flux = rng.normal(0, 0.04) * time
    phase = 2 * np.pi * (time / np.exp(rng.uniform(np.log(0.25), np.log(2))) + rng.uniform())
    if style in ("spinning", "glinting"):
        log_flux += rng.uniform(0.05, 0.35) * (np.sin(phase) + 0.4 * np.sin(2 * phase + rng.uniform(0, 6)))
    if style == "glinting":
        log_flux += np.log1p(20 * np.exp(100 * (np.cos(phase) - 1)))
    if style == "wandering":
        waves = np.multiply.outer(time, rng.normal(0, 3, 40)) + rng.uniform(0, 2 * np.pi, 40)
        log_flux += 0.1 * np.sqrt(2 / 40) * np.cos(waves).sum(axis=1)
    return np.exp(log_flux)


def photometry(rng, eclipse, light, style="steady", limit=0.03, **times):
    """Times and noisy fluxes; `light` is a function of time. Samples below `limit` are lost, unless it is None."""
    time_s = eclipse.times(**times)
    own = own_brightness(rng, time_s, eclipse.fade_s, style)
    level = np.median(own[np.abs(time_s - eclipse.edge_s) < 2 * eclipse.fade_s])
    flux = own / level * light(time_s) * rng.normal(1, 0.03, len(time_s)) + rng.normal(0, 0.005, len(time_s))
    seen = flux > (-np.inf if limit is None else limit)
    return time_s[seen], 1e-4 * flux[seen]


def _logistic(time):
    return 0.5 - 0.5 * np.tanh(2.5 * time)


# What is left of the light, against time in the impostor's own lengths; `draw` is uniform in [0, 1).
IMPOSTORS = {
    "the track ends": lambda time, draw: 1.0 * (time < 0),
    "a shutter or a roof cuts the light": lambda time, draw: np.clip(-time * 30, 0, 1),
    "a cloud's step to 15-70 %": lambda time, draw: 1 - (0.3 + 0.55 * draw) * _logistic(-time),
    "an opaque cloud passes": lambda time, draw: 1 - np.exp(-((time + 0.5) ** 4) * (3 + 10 * draw)),
    "the track ends in a deep spin minimum": lambda time, draw: (time < 0) * (1.02 - np.cos(time * (1 + draw)) ** 2),
    "extinction grows until the track ends": lambda time, draw: (time < 0) * np.exp(-(1 + draw) * np.exp(time / 2)),
    "the object recedes after culmination": lambda time, draw: 1 / (1 + ((time + 2) / (0.7 + draw)) ** 2) ** 1.5,
    "an opaque cloud comes and stays": lambda time, draw: _logistic(time),
}


def impostor(rng, eclipse, name):
    """A pass wholly in sunlight, dimmed by something else at a pace within a factor of three of the penumbra's."""
    sign = 1 if eclipse.kind == "entry" else -1
    length_s, draw = eclipse.fade_s * 3 ** rng.uniform(-1, 1), rng.uniform()
    away_s = sign * eclipse.fade_s * rng.uniform(4, 12)

    def light(time_s):
        return IMPOSTORS[name](sign * (time_s - eclipse.edge_s) / length_s, draw)

    style, limit = rng.choice(["steady", "spinning", "wandering"]), rng.choice([None, 0.03])
    time_s, flux = photometry(rng, eclipse, light, style, limit, dark=3.0)
    return eclipse.observe(time_s - away_s, flux, rng)
