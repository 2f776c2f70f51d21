import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import GCRS, TEME, CartesianRepresentation, EarthLocation, get_sun
from astropy.time import Time
from astropy.utils import iers
from hypothesis import given
from hypothesis import strategies as st
from sgp4.exporter import export_tle
from skyfield.api import EarthSatellite, load, wgs84

import scenes
from glintpipe.data.arrays import angle_between, unit
from glintpipe.data.passes import AU_KM, LIGHT_KM_S
from glintpipe.data.timescales import iso_utc
from glintpipe.geometry import earth
from glintpipe.geometry.geometry import bisector_rate_limit, from_elements
from glintpipe.geometry.orbit import satellite_of
from glintpipe.geometry.shadow import SUN_RADIUS_KM, sunlit_fraction
from glintpipe.simulate.scenario import Orbit
from glintpipe.simulate.windows import elements_of

TIMES = scenes.EPOCH + np.array([3_600, 200_123, 9_000_000]) * 10**6


def test_frames_and_sun_agree_with_astropy():
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        times, vector = Time(iso_utc(TIMES).tolist()), np.array([4000.0, -3000, 5000])
        site = EarthLocation.from_geodetic(scenes.SITE.longitude_deg, scenes.SITE.latitude_deg, scenes.SITE.height_m)
        turned = TEME(CartesianRepresentation(np.tile(vector, (3, 1)).T * u.km), obstime=times).transform_to(
            GCRS(obstime=times)
        )
        place, sun = site.get_gcrs_posvel(times)[0].xyz.to_value(u.km).T, get_sun(times).cartesian.xyz.to_value(u.km).T
    assert np.abs(earth.site_state(scenes.SITE, TIMES)[0] - place).max() < 1e-4
    assert np.abs(earth.rotate(earth.teme_to_gcrs(TIMES), vector) - turned.cartesian.xyz.value.T).max() < 1e-4
    assert np.degrees(angle_between(earth.sun_state(TIMES)[0], sun)).max() < 0.01 / 3600


@pytest.mark.parametrize(
    "orbit", [Orbit(410, 420, 51.6, 30), Orbit(600, 35_000, 27, 100, 200), Orbit(35_780, 35_790, 3)]
)
def test_range_and_direction_agree_with_skyfield_with_light_time(orbit):
    elements, scale = elements_of(orbit, scenes.EPOCH), load.timescale()
    satellite = EarthSatellite(*export_tle(satellite_of(elements, 1)), ts=scale)
    times, geometry = scale.tai(1970, 1, 1, 0, 0, TIMES[:2] / 1e6), from_elements(elements, TIMES[:2], scenes.SITE)
    telescope = (
        wgs84.latlon(scenes.SITE.latitude_deg, scenes.SITE.longitude_deg, scenes.SITE.height_m).at(times).position.km
    )
    path = (telescope - satellite.at(times - geometry.range_km / LIGHT_KM_S / 86_400).position.km).T
    assert np.abs(geometry.observer * geometry.range_km[:, None] - path).max() < 0.03


def test_the_bisectors_rate_is_the_derivative_of_the_bisector():
    one = scenes.orbital_passes(1)[0]
    numerical = np.linalg.norm(np.gradient(one.geometry.bisector, one.time_s, axis=0), axis=1)
    np.testing.assert_allclose(one.geometry.bisector_rate_rad_s[1:-1], numerical[1:-1], rtol=1e-3)


@given(st.floats(250, 40_000), st.floats(0, 60_000), st.floats(0, 180), st.floats(0, 359))
def test_no_visible_orbit_beats_the_limit_on_the_bisectors_rate(perigee, rise, inclination, node):
    times = scenes.EPOCH + np.arange(0, 86_400, 120) * 10**6
    geometry = from_elements(
        elements_of(Orbit(perigee, perigee + rise, inclination, node), scenes.EPOCH), times, scenes.SITE
    )
    above = np.sum(earth.site_state(scenes.SITE, times)[2] * geometry.observer, axis=1) < 0
    assert (geometry.bisector_rate_rad_s <= bisector_rate_limit(geometry.range_km, geometry.phase_deg))[above].all()


@pytest.mark.parametrize("offset_km", [6000, 6300, 6398, 6500, 6800])
def test_the_sunlit_share_is_that_of_rays_to_the_suns_disc(offset_km):
    position, sun = np.array([-42_000.0, offset_km, 0]), np.array([AU_KM, 0, 0])
    y, z = (grid.ravel() for grid in np.meshgrid(*[np.linspace(-1, 1, 401)] * 2))
    rays = unit(sun + SUN_RADIUS_KM * np.column_stack([0 * y, y, z])[y**2 + z**2 < 1] - position)
    clear = np.linalg.norm(np.cross(position, rays), axis=1) > earth.EQUATORIAL_RADIUS_KM + 20
    assert sunlit_fraction(position[None], sun[None])[0] == pytest.approx(clear.mean(), abs=0.004)


def test_azimuth_and_elevation_agree_with_skyfield():
    scale = load.timescale()
    satellite = EarthSatellite(
        *export_tle(satellite_of(elements_of(Orbit(600, 35_000, 27), scenes.EPOCH), 1)), ts=scale
    )
    site = wgs84.latlon(scenes.SITE.latitude_deg, scenes.SITE.longitude_deg, scenes.SITE.height_m)
    seen = (satellite - site).at(scale.tai(1970, 1, 1, 0, 0, TIMES / 1e6))
    elevation, azimuth, _ = seen.altaz()
    expected_deg, direction = np.c_[azimuth.degrees, elevation.degrees], unit(seen.position.km.T)
    assert np.transpose(earth.to_horizon(scenes.SITE, TIMES, direction)) == pytest.approx(expected_deg, abs=1e-3)
    assert earth.from_horizon(scenes.SITE, TIMES, expected_deg) == pytest.approx(direction, abs=1e-5)
