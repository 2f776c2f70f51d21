"""Regions on the sphere, against SciPy's von Mises-Fisher distribution and closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import kstest, vonmises_fisher

from glintpipe.data.arrays import angle_between, unit
from glintpipe.inference.sky import WHOLE_SKY_DEG2, Region, on_sphere

BLUR_RAD = 1e-4


def region_of(*parts):
    directions = np.vstack(parts)
    return Region(directions, np.full(len(directions), 1 / len(directions)), BLUR_RAD)


def spot(centre, sigma_deg, count, seed=0):
    return vonmises_fisher(unit(centre), np.radians(sigma_deg) ** -2).rvs(count, random_state=seed)


def peaks_of(region):
    return region.peaks(4)


def test_normal_pairs_cover_the_sky_evenly():
    directions = on_sphere(np.random.default_rng(0).normal(size=(2, 5000)), unit([1, 2, 3]))
    assert min(kstest(each, "uniform", (-1, 2)).pvalue for each in directions) > 0.01


@settings(max_examples=8)
@given(st.integers(0, 1000), st.floats(0.3, 5))
def test_a_spot_gets_its_area_centre_and_error(seed, sigma_deg):
    centre = unit(np.random.default_rng(seed).normal(size=3))
    region = region_of(spot(centre, sigma_deg, 2000, seed))
    best = peaks_of(region)[0]
    assert region.area_deg2 == pytest.approx(np.pi * 5.991 * sigma_deg**2, rel=0.2)
    assert np.degrees(best.sigma_rad) == pytest.approx(np.sqrt(2) * sigma_deg, rel=0.08)
    assert np.degrees(angle_between(best.direction, centre)) < 0.15 * sigma_deg
    assert region.is_one_spot(best) and region.holds(centre) and not region.holds(-centre)


def test_two_spots_are_two_peaks_even_on_a_background():
    anywhere = unit(np.random.default_rng(0).normal(size=(400, 3)))
    region = region_of(spot([1, 0, 0], 2, 1000), spot([1, 0.4, 0], 2, 600), anywhere)
    first, second = peaks_of(region)[:2]
    assert (first.probability, second.probability) == pytest.approx((0.5, 0.3), abs=0.02)
    assert first.direction == pytest.approx([1, 0, 0], abs=0.01) and not region.is_one_spot(first)


def test_a_great_circle_and_the_whole_sky_have_their_areas_and_are_no_spots():
    rng = np.random.default_rng(0)
    longitude, height = rng.uniform(0, 2 * np.pi, 2500), rng.normal(0, np.radians(3), 2500)
    ring = region_of(unit(np.column_stack([np.cos(longitude), np.sin(longitude), height])))
    sky = region_of(unit(rng.normal(size=(2500, 3))))
    assert ring.area_deg2 == pytest.approx(360 * 3.92 * 3, rel=0.2)
    assert sky.area_deg2 == pytest.approx(0.95 * WHOLE_SKY_DEG2, rel=0.1)
    assert not any(each.is_one_spot(peaks_of(each)[0]) for each in (ring, sky))


@pytest.mark.parametrize("sigma_deg", [3, 30, 300])
def test_the_region_holds_95_percent_of_new_draws(sigma_deg):
    regions = (region_of(spot([0, 0, 1], sigma_deg, 1200, seed)) for seed in range(6))
    new = spot([0, 0, 1], sigma_deg, 4000, seed=99)
    assert np.mean([each.density(new) >= each.level() for each in regions]) == pytest.approx(0.95, abs=0.012)
