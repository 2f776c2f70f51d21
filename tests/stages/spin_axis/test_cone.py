from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import scenes
from glintpipe.api import read_passes
from glintpipe.data.arrays import direction_from_angles, tangent_basis
from glintpipe.errors import InsufficientData
from glintpipe.geometry.geometry import from_directions, from_elements
from glintpipe.geometry.visibility import coming_passes
from glintpipe.model.motion import State
from glintpipe.simulate.observing import observed, through_filters
from glintpipe.stages.reflectance.settings import Reflectance
from glintpipe.stages.spin_axis.science.candidate import apart
from glintpipe.stages.spin_axis.science.cone.circles import Cone
from glintpipe.stages.spin_axis.science.cone.settle import settling_passes
from glintpipe.stages.spin_axis.science.cone.solve import find_spin_axis, usable_passes
from glintpipe.stages.spin_axis.settings import SpinAxis
from scenes import MMT9
from support.shared import shared

BODY = scenes.rocket(scenes.ROCKET_MATERIALS)
POLE, PERIOD_S = direction_from_angles(40, 55), 30.0
FRAME = np.array([*tangent_basis(POLE), POLE])
# Each night's bisector: its azimuth about the true axis, and its height above the plane of the spin.
BISECTORS = [(0, 25), (70, -30), (130, 12), (200, 33), (290, -20)]


def night(index, azimuth, height, *, pole=POLE, nutation_deg=90, period_s=PERIOD_S, offset_mag=0):
    """The bisector creeps about the true axis. The body is a free symmetric top, built without the product's Spin."""
    rng, blank = (
        np.random.default_rng(index),
        scenes.fixed_pass(np.arange(0, 150, 0.2) + 86_400 * index, exposure_s=0.1),
    )
    h = direction_from_angles(azimuth + 0.04 * blank.time_s, np.full(len(blank), height)) @ FRAME
    side = np.cross(h, [0.3, 0.5, 0.8])
    side *= 0.4 / np.linalg.norm(side, axis=1, keepdims=True)
    blank = replace(
        blank,
        night=f"2024-09-{10 + index}",
        located=from_directions(blank.samples.tai_us, h + side, h - side, blank.geometry.range_km),
    )
    lean = np.array([np.sin(np.radians(nutation_deg)), 0, np.cos(np.radians(nutation_deg))])
    attitude = Rotation.from_rotvec(pole * rng.uniform(0, 7)) * Rotation.align_vectors([pole], [lean])[0]
    state = State(
        0,
        attitude.as_quat(scalar_first=True),
        2 * np.pi / period_s * lean * BODY.inertia[0] / BODY.inertia,
        BODY.inertia,
    )
    one = observed(blank, BODY, state.path, rng, 0.02, stars=4)
    return replace(one, samples=replace(one.samples, flux=one.samples.flux * 10 ** (-0.4 * offset_mag)))


def solve(bisectors=BISECTORS, settings=None, body=None, passes=None, **truth):
    passes = passes or [night(k, *place, **truth) for k, place in enumerate(bisectors)]
    return find_spin_axis(
        passes, [PERIOD_S] * len(passes), settings or SpinAxis(47), body, Reflectance(("cone",)), threads=2
    )


def off_deg(candidate, *, as_lines=True):
    return np.degrees(apart(candidate.pole, POLE, as_lines=as_lines))


def said(axes):
    return " ".join(reason for _, reason in axes.notes)


@given(st.floats(15, 80), st.floats(40, 90), st.floats(-80, 80))
def test_a_root_of_equation_3_is_the_true_circle(cone_deg, nutation_deg, height_deg):
    """The peaks are found by turning the body's axis in small steps."""
    cone, height, turn = (
        Cone(*np.radians([cone_deg, nutation_deg])),
        np.radians(height_deg),
        np.linspace(0, np.pi, 100_001),
    )
    from_bisector = np.arccos(
        np.sin(cone.nutation_rad) * np.cos(turn) * np.cos(height) + np.cos(cone.nutation_rad) * np.sin(height)
    )
    if not from_bisector[0] + 0.02 < cone.angle_rad < from_bisector[-1] - 0.02:
        assert cone.half_angle(np.sin(height)) < 0.8
        return
    peak = np.interp(cone.angle_rad, from_bisector, turn)
    assert cone.half_angle(np.sin(height)) == pytest.approx(min(peak, np.pi - peak), abs=1e-6)
    assert (
        np.nanmin(np.abs(cone.radii(cone.half_angle(np.sin([height]))) - (np.pi / 2 - height))) < 1e-5
        or abs(height_deg) < 1e-3
    )


def test_a_body_with_one_set_of_coefficients_fits_data_in_b_and_r():
    passes = [through_filters(night(k, *place), {"B": 1.5, "R": -0.6}) for k, place in enumerate(BISECTORS[:3])]
    # The colour that the passes were levelled by is a little off.
    passes = [replace(one, filter_offsets_mag={"B": 0, "R": -2.05}) for one in passes]
    best = find_spin_axis(passes, [PERIOD_S] * 3, SpinAxis(47), BODY).fits[0]
    assert off_deg(best.candidate, as_lines=False) < 0.3 and best.fit.excess < 1.1


def test_the_fit_finds_the_sense_the_sidereal_period_and_the_cone():
    wrong = BODY.with_materials(
        [
            m.changed(roughness=0.2, specular=0.5) if p.name == "cone" else m
            for p, m in zip(BODY.parts, BODY.materials, strict=True)
        ]
    )
    axes = solve([*BISECTORS[:3], (250, 60)], SpinAxis(), wrong)
    circles, best = axes.crossings[0].candidate, axes.fits[0]
    assert off_deg(circles) < min(1, 4 * circles.sigma_deg)
    assert list(axes.blanks) == [3] and not axes.notes
    assert off_deg(best.candidate, as_lines=False) < min(0.3, 4 * best.candidate.sigma_deg)
    assert abs(best.period_s - PERIOD_S) < 4 * best.period_sigma_s < 0.1 * abs(axes.peak_pairs[0].period_s - PERIOD_S)
    assert best.fit.body.materials[2].values["roughness"] == pytest.approx(0.065, rel=0.02)
    assert axes.fits[1].candidate.is_rejected and axes.fits[1].candidate.note == "near rank 1, in the other sense"


def test_drift_and_nightly_offsets():
    passes = [
        night(k, *place, period_s=PERIOD_S + 0.05 * (k - 1), offset_mag=0.1 * k)
        for k, place in enumerate(BISECTORS[:3])
    ]
    best = solve(settings=SpinAxis(47, drift=True, offsets="night"), body=BODY, passes=passes).fits[0]
    assert abs(best.drift_s_per_day - 0.05) < 4 * best.drift_sigma_s_per_day < 0.01
    assert np.unique(best.fit.offsets_mag) == pytest.approx([0, 0.1, 0.2], abs=0.01)


def test_a_nutating_body():
    axes = solve([(0, 35), (70, -10), (130, 12), (200, 45)], SpinAxis(47, nutation_deg=70), BODY, nutation_deg=70)
    assert (
        off_deg(axes.crossings[0].candidate, as_lines=False) < 1.5
        and off_deg(axes.fits[0].candidate, as_lines=False) < 0.3
    )


def test_one_night_gives_circles_only():
    axes = solve(BISECTORS[:1])
    assert len(axes.peak_pairs[0].time_s) >= 4 and not axes.crossings and "circles only" in said(axes)


def test_two_nights_give_mirror_solutions_and_a_blank_night_removes_one():
    axes = solve(BISECTORS[:2])
    assert len(axes.allowed) >= 2 and "ambiguous" in said(axes)
    assert any("mirror of rank" in candidate.note for candidate in axes.allowed)
    assert min(map(off_deg, axes.allowed)) < 1.5
    assert len(solve([*BISECTORS[:2], (160, 70)]).allowed) < len(axes.allowed)


def test_an_uncertain_cone_angle_widens_the_errors_or_is_fitted():
    exact, doubted = (min(solve(BISECTORS[:2], SpinAxis(47, sigma)).allowed, key=off_deg) for sigma in (0, 0.5))
    assert doubted.sigma_deg > 3 * exact.sigma_deg
    fitted = solve(settings=SpinAxis(50, fit_cone_angle=True)).crossings[0]
    assert np.degrees(fitted.cone_angle_rad) == pytest.approx(47, abs=0.3) and off_deg(fitted.candidate) < 1


def test_a_cone_angle_that_is_not_the_bodys_is_named():
    assert "`cone_angle_deg` is 50, but the body's cone has 47.0" in said(solve(BISECTORS[:1], SpinAxis(50), BODY))
    assert "further apart than this cone can put them" in said(solve([(0, 0)], SpinAxis(43)))


def test_a_night_with_another_axis_is_named():
    passes = [night(k, *place) for k, place in enumerate(BISECTORS)] + [
        night(5, 20, 5, pole=direction_from_angles(20, 60) @ FRAME)
    ]
    axes = solve(passes=passes)
    assert "do not share one axis: the peaks of 2024-09-15" in said(axes) and off_deg(axes.crossings[0].candidate) < 1


def test_no_double_peak_or_no_geometry_gives_a_reason():
    with pytest.raises(InsufficientData, match="no cone signature"):
        solve([(0, 60), (90, -55)])
    one = night(0, 0, 0)
    with pytest.raises(InsufficientData, match="no usable geometry"):
        solve(passes=[replace(one, located=replace(one.geometry, sun=None))])


@pytest.mark.filterwarnings("ignore")
def test_real_passes_with_no_cone_give_no_axis_by_circles():
    """A Centaur's passes over seven years, with the periods that the period stage gives them."""
    files = shared("real/photometry/satellite-4983_R-B.txt"), MMT9, shared("real/orbits/6797.tle")
    passes = usable_passes(read_passes(*files))
    periods_s = [7.299, 3.6518, 7.3291, 3.67, 3.7485, 7.5047, 7.5037, 7.5057, 7.5069]
    periods_s += [7.5094, 3.7555, 3.7703, 3.7757, 3.7799, 7.5605, 3.8592, 7.7168, 3.8563]
    with pytest.raises(InsufficientData, match="no cone signature"):
        find_spin_axis(passes, periods_s, SpinAxis(47))


def test_a_settling_pass_is_visible_and_tells_the_rivals_apart():
    elements = scenes.orbital_passes(1)[0].elements[0]
    cone = Cone(np.radians(47), np.pi / 2)
    poles = FRAME[1:]
    found = settling_passes(poles, cone, coming_passes(elements, {"home": scenes.SITE}, scenes.EPOCH, 3))
    assert found
    for one in found:
        geometry = from_elements(elements, one.coming.tai_us[[one.best_row]], scenes.SITE)
        first, second = np.degrees(
            np.arccos(np.minimum(np.cos(cone.angle_rad) / np.sqrt(1 - (poles @ geometry.bisector[0]) ** 2), 1))
        )
        assert geometry.sunlit == 1 and one.coming.elevation_deg[one.best_row] > 15
        assert one.difference_deg == pytest.approx(abs(first - second))


def test_no_passes_give_a_reason():
    with pytest.raises(InsufficientData, match="there are no passes"):
        usable_passes([])
