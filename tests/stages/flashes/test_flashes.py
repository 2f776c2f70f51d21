"""Families of flashes on a curve in closed form: mirrors with Gaussian lobes on a body that spins about POLE."""

from dataclasses import replace

import numpy as np
import pytest

import scenes
from glintpipe.api import find_period
from glintpipe.data.arrays import angle_between, direction_from_angles, tangent_basis, unit, wrapped
from glintpipe.series.merging import series_of
from glintpipe.stages.flashes.science.families import flashes_of
from glintpipe.stages.flashes.science.fold import alternates

PERIOD_S = 8.03
BLANK = scenes.orbital_passes(1, duration_s=300, cadence_s=0.1, exposure_s=0.0)[0]
BISECTOR = BLANK.geometry.bisector
MIDDLE, ALONG = BISECTOR[len(BLANK) // 2], unit(BISECTOR[-1] - BISECTOR[0])
CROSSED = unit(ALONG + np.cross(MIDDLE, ALONG))  # an axis about which the latitude only rises


def in_body(pole):
    """The bisector's longitude and latitude."""
    x, y = np.array(tangent_basis(pole)) @ BISECTOR.T
    return np.unwrap(np.arctan2(y, x)) - 2 * np.pi * BLANK.object_time_s / PERIOD_S, np.arcsin(BISECTOR @ pole)


def mirrors(pole, faces, walls=(), seed=0):
    """Faces are at a longitude and latitude in degrees. A wall has only a longitude, and flashes at every latitude."""
    (longitude, latitude), rng = in_body(pole), np.random.default_rng(seed)
    seen = direction_from_angles(np.degrees(longitude), np.degrees(latitude))
    misses = [angle_between(seen, direction_from_angles(*face)) for face in faces]
    misses += [wrapped(longitude - np.radians(wall)) for wall in walls]
    flux = 1 + 0.3 * np.cos(longitude) + sum(20 * np.exp(-((miss / np.radians(3)) ** 2) / 2) for miss in misses)
    flux = flux * rng.normal(1, 0.05, len(flux))
    flux[rng.integers(len(flux), size=6)] *= 4  # passing stars
    return replace(BLANK, samples=replace(BLANK.samples, flux=1e-3 * flux))


def evidence_of(one):
    return flashes_of(one, find_period(one))


def test_a_walls_flashes_keep_its_longitude_within_their_errors():
    evidence, (longitude, _) = evidence_of(mirrors(CROSSED, [], [40, 150])), in_body(CROSSED)
    time_s = BLANK.object_time_s - BLANK.object_time_s[[0, -1]].mean()
    assert len(evidence.families) == 2
    for family in evidence.families:
        cycle = np.rint(family.time_s / evidence.period_s - evidence.origin - family.phase_rad / (2 * np.pi))
        then_rad = np.interp(
            (cycle + evidence.origin + family.phase_rad / (2 * np.pi)) * evidence.period_s, time_s, longitude
        )
        misses_rad = min((wrapped(then_rad - np.radians(wall)) for wall in (40, 150)), key=lambda each: abs(each[0]))
        assert (
            len(family) > 30
            and np.degrees(misses_rad.std()) < 0.2
            and (misses_rad / family.phase_sigma_rad).std() < 1.5
        )
        assert (
            np.degrees(np.median(family.width_rad)) == pytest.approx(3, rel=0.1)
            and family.brightening.probability < 0.3
        )


def test_a_face_peaks_when_the_bisector_stands_at_its_latitude():
    evidence = evidence_of(mirrors(CROSSED, [(130, 5)], [40]))
    (brightening,) = [family.brightening for family in evidence.families if family.brightening.probability > 0.9]
    latitude_deg = np.degrees(np.arcsin(evidence.path.at(np.array([brightening.time_s])) @ CROSSED))
    assert latitude_deg == pytest.approx(5, abs=0.5) and np.degrees(brightening.sigma_rad) < 1


def test_noise_and_stars_on_a_smooth_wave_seldom_make_a_family():
    """Three of the six stars line up by chance now and then."""
    assert sum(bool(evidence_of(mirrors(CROSSED, [], seed=seed)).families) for seed in range(12)) <= 1


@pytest.mark.parametrize(("period_s", "expected"), [(PERIOD_S / 2, True), (PERIOD_S, False)])
def test_half_a_turn_is_told_from_a_whole_one(period_s, expected):
    one = mirrors(CROSSED, [], [40, 220])
    assert (
        alternates(
            series_of(one, 10),
            period_s * find_period(one).period_s * round(PERIOD_S / find_period(one).period_s) / PERIOD_S,
        )
        == expected
    )
