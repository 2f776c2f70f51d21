import numpy as np
import pytest

from glintpipe.data.arrays import even_directions, unit
from glintpipe.geometry.earthshine import ALBEDO, earthshine
from glintpipe.geometry.grazing_rays import MEAN_RADIUS_KM

GROUND = even_directions(400_000)


def on_a_plate(beams, normal):
    return np.maximum(beams @ normal, 0).sum(axis=-1)


def summed_over_the_ground(position_km, sun):
    away = position_km - MEAN_RADIUS_KM * GROUND
    distance_km, area_km2 = np.linalg.norm(away, axis=1), 4 * np.pi * MEAN_RADIUS_KM**2 / len(GROUND)
    seen = np.maximum((GROUND * away).sum(axis=1) / distance_km, 0)
    strength = ALBEDO / np.pi * np.maximum(GROUND @ sun, 0) * seen * area_km2 / distance_km**2
    return -unit(away) * strength[:, None]


@pytest.mark.parametrize("height_km", [550, 1200, 35786])
@pytest.mark.parametrize("sun_deg", [0, 60, 90, 98, 102, 110])
def test_a_plate_gets_what_a_fine_sum_over_the_ground_gives(height_km, sun_deg):
    position_km = (MEAN_RADIUS_KM + height_km) * np.array([0.6, 0, 0.8])
    sun = np.cos(np.radians(sun_deg)) * unit(position_km) + np.sin(np.radians(sun_deg)) * np.array([0, 1, 0])
    normals, fine = even_directions(12), summed_over_the_ground(position_km, sun)
    expected = np.array([on_a_plate(fine, normal) for normal in normals])
    found = [on_a_plate(earthshine(position_km[None], sun[None])[0], normal) for normal in normals]
    np.testing.assert_allclose(found, expected, atol=0.045 * expected.max())


@pytest.mark.parametrize("phase", [0.0, 1.0, 2.0])
def test_from_afar_the_earth_is_lamberts_sphere(phase):
    beams = earthshine(np.array([[0, 0, 1e4 * MEAN_RADIUS_KM]]), np.array([[np.sin(phase), 0, np.cos(phase)]]))
    expected = 2 / 3 * ALBEDO * 1e-8 * (np.sin(phase) + (np.pi - phase) * np.cos(phase)) / np.pi
    assert on_a_plate(beams, np.array([0, 0, -1]))[0] == pytest.approx(expected, rel=0.01)


def test_over_the_night_side_there_is_none():
    assert not earthshine(np.array([[0, 0, 7000.0]]), np.array([[0.6, 0, -0.8]])).any()
