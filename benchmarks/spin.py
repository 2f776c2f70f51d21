"""Spin axis and reflectance over random campaigns, and the joint fit's speed. Name sections to run only those."""

import sys
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import chi2

import scenes
from benchmarks.measure import print_table, seeds, timed
from glintpipe.data.arrays import Array, dot, unit
from glintpipe.data.passes import Pass
from glintpipe.errors import InsufficientData
from glintpipe.inference.fitting.coefficients import Coefficients
from glintpipe.inference.fitting.joint import Setup, fit_jointly, fit_once
from glintpipe.inference.fitting.motions import Spin
from glintpipe.model.body.model import Body
from glintpipe.model.forward import nodes_needed
from glintpipe.model.observations import Observations
from glintpipe.simulate.campaign import flat_spin
from glintpipe.simulate.observing import observed
from glintpipe.simulate.scenario import Orbit
from glintpipe.stages.period.science.search import find_period
from glintpipe.stages.reflectance.science.estimate import coefficient_values
from glintpipe.stages.reflectance.settings import Reflectance
from glintpipe.stages.spin_axis.science.candidate import Candidate, apart
from glintpipe.stages.spin_axis.science.cone.circles import Cone
from glintpipe.stages.spin_axis.science.cone.solve import find_spin_axis
from glintpipe.stages.spin_axis.science.fit import starting_spin
from glintpipe.stages.spin_axis.settings import SpinAxis

Row = tuple[object, ...]
_TIMED_STEPS = 3
_NUDGE = 1e-7
_ORBITS = (Orbit(4000, 12_000, 55, 300), Orbit(600, 15_700, 32, 120, 250), Orbit(6000, 7000, 98, 200))


def campaign(seed: int, nights: int = 6, duration_s: float = 480) -> tuple[list[Pass], Body, Array, float]:
    """The passes, the true body, axis and period. The axis is anywhere, so some campaigns show no double peak."""
    rng = np.random.default_rng([3, seed])
    pool = scenes.orbital_passes(max(nights, 24), _ORBITS[seed % 3], duration_s, 0.25, 0.2)
    blanks = [pool[k] for k in np.sort(rng.choice(len(pool), nights, replace=False))]
    materials = {
        name: tuple(np.minimum(values * rng.uniform(0.9, 1.1, 3), 0.97))
        for name, values in scenes.ROCKET_MATERIALS.items()
    }
    body, period_s, pole = scenes.rocket(materials), rng.uniform(25, 55), unit(rng.normal(size=3))
    states = [flat_spin(pole, 2 * np.pi / period_s, rng.uniform(0, 2 * np.pi), body.moments()) for _ in blanks]
    return (
        [observed(one, body, state.path, rng, 0.03, stars=4) for one, state in zip(blanks, states, strict=True)],
        body,
        pole,
        period_s,
    )


def _own_period_s(one: Pass) -> float | None:
    with suppress(InsufficientData):
        return find_period(one).period_s
    return None


def _inside(candidate: Candidate, pole: Array) -> bool:
    miss = pole * np.sign(pole @ candidate.pole) - candidate.pole
    return bool(miss @ np.linalg.pinv(candidate.covariance, 1e-12) @ miss < chi2.ppf(0.95, 2))


def campaigns() -> Iterator[Row]:
    right, listed, circles, circle_errors, ellipses, periods, values, errors, warned = 0, 0, [], [], [], [], [], [], 0
    refused = 0
    for seed in seeds(30):
        passes, body, pole, period_s = campaign(seed)
        try:
            axes = find_spin_axis(
                passes, list(map(_own_period_s, passes)), SpinAxis(47), scenes.rocket(), Reflectance()
            )
        except InsufficientData:
            refused += 1
            continue
        allowed = [c.candidate for c in axes.crossings if not c.candidate.is_rejected]
        if allowed:
            nearest = min(allowed, key=lambda candidate: apart(candidate.pole, pole, as_lines=True))
            circles.append(_inside(nearest, pole))
            circle_errors.append(np.degrees(apart(nearest.pole, pole, as_lines=True)))
            listed += nearest is allowed[0]
        warned += any("share one axis" in reason for _, reason in axes.notes)
        if axes.fits and (
            error := np.degrees(apart((best := axes.fits[0]).candidate.pole, pole, as_lines=False))
        ) < max(1, 4 * best.candidate.sigma_deg):
            right += 1
            coefficients = Coefficients.chosen(body, Reflectance())
            found = coefficient_values(best.fit)
            values += list(np.abs(found.value - coefficients.values(body.materials)) < 1.96 * found.sigma)
            ellipses.append(_inside(best.candidate, pole))
            periods.append(abs(best.period_s - period_s) < 1.96 * best.period_sigma_s)
            errors.append(error)
    yield "Right axis and sense at rank 1, of 30", f"{right}; median error {np.median(errors):.2f} deg", 28
    yield "Given a reason and no axis", refused, "none"
    yield "The fit's 95 % ellipse holds the axis", f"{sum(ellipses)} of {right}", "about 95 %"
    yield "Its 95 % interval holds the period", f"{sum(periods)} of {right}", "about 95 %"
    yield "95 % intervals hold the coefficients", f"{np.mean(values):.0%} of {len(values)}", "about 95 %"
    yield (
        "Circles: the true axis is rank 1",
        f"{listed} of {len(circles)}; median error {np.median(circle_errors):.2f} deg",
        "none",
    )
    yield "Circles: an allowed candidate's 95 % ellipse holds it", f"{sum(circles)} of {len(circles)}", "about 95 %"
    yield "False warnings that the axis moved", warned, 0


def _nudged(x: Array, group: slice) -> Array:
    moved = x.copy()
    moved[group] += _NUDGE
    return moved


def _numpy_fit(data: Observations, body: Body, spin: Spin) -> Array:
    """The same unknowns, start, facets, exposure averaging and loss, in NumPy and least_squares."""
    exposures, count = data.exposures(nodes := nodes_needed(body, spin.speed_rad_s, data.exposure_s)), spin.passes
    source, ho = np.repeat(data.source, nodes), np.sqrt((1 + dot(exposures.sun, exposures.observer)) / 2)[:, None]

    def shares(x: Array) -> Array:
        moved = spin.moved(x[:3] * [1, 1, 0.004], x[3 : 3 + count, None])
        sun, observer = exposures.views(moved.quaternions(exposures.time_s, source))
        lights = []
        for part, (k, log_m, albedo) in zip(body.parts, x[3 + count :].reshape(-1, 3), strict=True):
            ns, no = (np.maximum(v @ part.facets[:, :3].T, 0) for v in (sun, observer))
            nh2, m2 = np.clip((ns + no) / (2 * ho), 1e-3, 1) ** 2, np.exp(2 * log_m)
            glossy = (
                np.exp((nh2 - 1) / (nh2 * m2))
                / (m2 * nh2**2)
                * np.minimum(1, 2 * np.sqrt(nh2) * np.minimum(ns, no) / ho)
                / 4
            )
            lights.append(exposures.average(((1 - k) * albedo * ns * no + k * glossy) @ part.facets[:, 3] / np.pi))
        return np.array(lights)

    def jacobian(x: Array) -> Array:
        """A phase touches its own pass alone, and a coefficient its own part: eight evaluations serve all."""
        now, slopes = shares(x), np.zeros((len(data), len(x)))
        for group in (*(slice(k, k + 1) for k in range(3)), slice(3, 3 + count)):
            change = (shares(_nudged(x, group)) - now).sum(axis=0)[:, None]
            slopes[:, group] = change * (data.source[:, None] == np.unique(data.source) if group.start == 3 else 1)
        for group in (slice(3 + count + k, None, 3) for k in range(3)):
            slopes[:, group] = (shares(_nudged(x, group)) - now).T
        return slopes * data.residual_derivative(now.sum(axis=0))[:, None] / _NUDGE

    coefficients = Coefficients.chosen(body, Reflectance())
    bounds = [
        np.append(np.full(3 + count, sign * np.inf), limit)
        for sign, limit in zip((-1, 1), coefficients.bounds(), strict=True)
    ]
    start = np.append(np.zeros(3 + count), coefficients.encode(coefficients.values(body.materials)))
    options = {"loss": "cauchy", "f_scale": 3.0, "x_scale": "jac", "ftol": 5e-6}
    x = least_squares(lambda x: data.residuals(shares(x).sum(axis=0)), start, jacobian, bounds, **options).x
    return spin.moved(x[:3], x[3 : 3 + count, None]).poles[0]


def _started(nights: int) -> tuple[Observations, Body, Spin]:
    """As the joint fit begins: the circles' axis, and coefficients that are 15 % off."""
    passes, body, pole, period_s = campaign(0, nights)
    axes = find_spin_axis(passes, [period_s] * nights, SpinAxis(47))
    kept = [k for k, turns in enumerate(axes.peak_pairs) if turns]
    start = min((c.candidate.pole * sign for c in axes.crossings for sign in (1, -1)), key=lambda p: -p @ pole)
    spin = starting_spin(start, 1, Cone(np.radians(47), np.pi / 2), axes.data, axes.peak_pairs, drift=False)
    data = axes.data.take(np.isin(axes.data.source, kept))
    off = body.with_materials(
        [
            m.changed(**{name: 0.85 * m.values[name] for name in ("specular", "roughness", "albedo")})
            for m in body.materials
        ],
        refacet=True,
    )
    return data, off, spin


def speed() -> Iterator[Row]:
    costs = {}
    for nights in (6, 6, 20, 60):
        data, body, spin = _started(nights)
        fit, cpu_s = timed(fit_jointly, setup := Setup(data, body, spin, Coefficients.chosen(body, Reflectance())))
        if nights == 6 and costs:
            pole, baseline_s = timed(_numpy_fit, data, body, spin)
            agreement = f"the axes agree to {np.degrees(apart(pole, fit.motion.poles[0], as_lines=False)):.3f} deg"
            yield (
                f"Joint fit of {len(data)} samples, against NumPy and SciPy",
                f"{cpu_s:.2f} s and {baseline_s:.0f} s: {baseline_s / cpu_s:.0f} times faster; {agreement}",
                20,
            )
        # The number of steps varies from draw to draw, so it is held here.
        costs[nights] = 1e6 * timed(fit_once, setup, _TIMED_STEPS, 0.0)[1] / len(data) / _TIMED_STEPS
    yield (
        "CPU for each sample and step, at 6, 20 and 60 nights",
        ", ".join(f"{cost:.0f}" for cost in costs.values()) + " microseconds",
        "level",
    )


def main() -> None:
    sections = {section.__name__: section for section in (campaigns, speed)}
    print_table(
        "Spin axis and reflectance",
        ("Measure", "Result", "Target"),
        (row for name in sys.argv[1:] or sections for row in sections[name]()),
    )


if __name__ == "__main__":
    main()
