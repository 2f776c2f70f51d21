"""The inversion's speed, success and coverage, beside the NumPy baseline. Name sections to run only those."""

import sys
import time
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import product
from multiprocessing import get_context

import numpy as np
from scipy.stats import chi2

import scenes
from benchmarks.baseline import baseline_cpu_s
from benchmarks.measure import peak_mb, print_table, seeds, timed
from glintpipe.attitude.attitudes import Attitudes, Hints
from glintpipe.attitude.facets import name_glint
from glintpipe.attitude.multistart import MultiStart, Search, grow
from glintpipe.attitude.problem import Problem
from glintpipe.data.passes import Pass
from glintpipe.model.body.model import Body
from glintpipe.model.motion import State, compose, in_body, inverse, to_rotation_vector
from glintpipe.model.observations import observe
from glintpipe.settings.body import EXACT, BodySigma
from glintpipe.settings.inversion import Inversion
from glintpipe.simulate.observing import observed, random_state
from glintpipe.stages.inversion.science.solve import invert
from scenes.attitudes import glint_hints

Row = tuple[object, ...]
SWARM = Inversion(method="swarm")


def _noiseless(truth: State) -> tuple[Pass, Body]:
    body = scenes.tetrahedron(truth.inertia)
    return observed(scenes.fixed_pass(), body, truth.path, np.random.default_rng(0)), body


def _arcseconds(result: Attitudes, truth: State, one: Pass) -> float:
    return 3600 * min(scenes.error_deg(result.closest.state, each, one) for each in (truth, scenes.twin_of(truth, one)))


def swarm(baseline_s: float) -> Iterator[Row]:
    one, body = _noiseless(scenes.FIRST_CASE)
    runs = [timed(invert, [one], body, SWARM, seed=seed) for seed in seeds(10)]
    cpu_s, right = np.median([t for _, t in runs]), sum(_arcseconds(r, scenes.FIRST_CASE, one) < 10 for r, _ in runs)
    yield (
        "`swarm`, the paper's first case",
        f"{cpu_s:.2f} s, {baseline_s / cpu_s:.0f} times less; solved with {right} of 10 seeds",
        "100; 60 with AVX2 alone",
    )


def tetrahedra(baseline_s: float) -> Iterator[Row]:
    errors, costs = [], []
    for seed in seeds(100):
        truth = random_state(np.random.default_rng([0, seed]), 1.5, scenes.SECOND_CASE.inertia)
        one, body = _noiseless(truth)
        result, cpu_s = timed(invert, [one], body, seed=seed)
        errors.append(_arcseconds(result, truth, one))
        costs.append(cpu_s)
    yield (
        "`auto`, a random tetrahedron, median",
        f"{np.median(costs):.2f} s, {baseline_s / np.median(costs):.0f} times less",
        "1,000 times less",
    )
    yield "`auto`, 100 tetrahedra within 10 arcsec", int(np.sum(np.array(errors) < 10)), 99


def _standard_errors(result: Attitudes, truth: State) -> tuple[np.ndarray, float]:
    """Of each of the six unknowns, and their joint chi-squared."""
    found, covariance = result.closest.state, result.closest.covariance[:6, :6]
    true = truth.at(found.time_s)
    miss = np.append(
        to_rotation_vector(compose(inverse(found.quaternion), true.quaternion)), true.rate_rad_s - found.rate_rad_s
    )
    return miss / np.sqrt(np.diag(covariance)), float(miss @ np.linalg.solve(covariance, miss))


def _named_rightly(one: Pass, body: Body, truth: State, result: Attitudes) -> Iterator[bool]:
    """The true facet is simply the one nearest the bisector."""
    normals = np.array([part.facets[0, :3] for part in body.parts])
    for time_s in glint_hints(one).glint_times_s:
        nearest = np.argmax(normals @ in_body(truth.at(time_s).quaternion, np.add(*result.data.directions_at(time_s))))
        facet = name_glint(body, result.data, result.families, time_s)[0].facet
        yield facet is not None and facet.component == nearest


def tumblers(baseline_s: float) -> Iterator[Row]:
    costs, singles, joint, named, confident = [], [], [], [], 0
    for seed in seeds(50):
        one, body, truth = scenes.tumbler(seed)
        result, cpu_s = timed(invert, [one], body, hints=glint_hints(one), seed=seed)
        costs.append(cpu_s)
        if scenes.error_deg(result.closest.state, truth, one) < 2 and result.families:
            z, whole = _standard_errors(result, truth)
            singles.append(np.abs(z) < 1.96)
            joint.append(whole < chi2.ppf(0.95, 6))
            named += _named_rightly(one, body, truth, result)
        else:
            allowed = [family for family in result.families if not family.is_rejected]
            confident += bool(allowed) and all(
                scenes.error_deg(f.state, truth, one) > max(2, 4 * f.sigma_deg) for f in allowed
            )
    yield "`auto`, 50 tumblers with rank 1 within 2 deg", f"{len(joint)}; {confident} wrong without saying so", 48
    yield (
        "The same, median",
        f"{np.median(costs):.2f} s, {baseline_s / np.median(costs):.0f} times less",
        "120 times less",
    )
    yield (
        "95 % intervals hold the truth",
        f"{np.mean(singles):.0%} singly, {np.mean(joint):.0%} for all six jointly",
        "90 to 99 %",
    )
    yield "Facets named rightly", f"{sum(named)} of {len(named)}", "95 %"


def inertia(baseline_s: float) -> Iterator[Row]:
    costs, right, held = [], 0, []
    for seed in seeds(50):
        one, body, truth = scenes.tumbler(seed)
        result, cpu_s = timed(
            invert, [one], replace(body, inertia=None), Inversion(fit_inertia=True), hints=glint_hints(one), seed=seed
        )
        costs.append(cpu_s)
        if result.families and scenes.error_deg(result.closest.state, truth, one) < 2:
            right += 1
            miss = (result.closest.state.inertia - truth.inertia / truth.inertia[0])[1:]
            held += list(np.abs(miss) < 1.96 * result.closest.inertia_ratio_sigmas)
    yield (
        "50 tumblers with unknown inertia ratios",
        f"{right} within 2 deg; median {np.median(costs):.1f} s; ratios' 95 % intervals hold in {np.mean(held):.0%}",
        "none",
    )


def seeding(baseline_s: float) -> Iterator[Row]:
    """Single searches in the right band of rates, as even one whole round nearly always succeeds either way."""
    cases = [case for seed in seeds(60) if glint_hints((case := scenes.tumbler(seed, (300, 1000)))[0]).glint_times_s][
        :50
    ]
    for at_glint in (False, True):
        right, cpu_s = 0, 0.0
        for one, body, truth in cases:
            problem = Problem(observe([one]), body, Inversion())
            rounds = MultiStart(problem, glint_hints(one), 0, Executor())
            for _ in range(4):
                guesses, cost_s = timed(grow, problem, rounds.random_search(1.25 * truth.speed_rad_s, at_glint))
                right, cpu_s = (
                    right + any(scenes.error_deg(guess.state, truth, one) < 3 for guess in guesses),
                    cpu_s + cost_s,
                )
        label = (
            f"{4 * len(cases)} single searches on glinting passes, started {'at a glint' if at_glint else 'anywhere'}"
        )
        yield label, f"{right} find the truth; {cpu_s / right:.2f} s for each find", "none"


def giving_up(baseline_s: float) -> Iterator[Row]:
    """On a curve whose stretches are shuffled."""
    for label, sigma in (("an exact", EXACT), ("a rough", BodySigma())):
        costs = []
        for seed in seeds(3):
            one, body, _ = scenes.tumbler(seed)
            order = np.random.default_rng(seed).permutation(np.arange(len(one)).reshape(-1, 40)).ravel()
            mixed = replace(one.samples, flux=one.samples.flux[order], flux_err=one.samples.flux_err[order])
            both = one, replace(one, samples=mixed)
            costs.append([timed(invert, [each], replace(body, sigma=sigma))[1] for each in both])
        solved_s, vain_s = np.median(costs, axis=0)
        yield f"Giving up with {label} body", f"{vain_s:.1f} s: {vain_s / solved_s:.1f} solved passes", 8


def _bare_kernel(problem: Problem, search: Search, threads: int) -> None:
    """Two equal calls with nothing between them: what the machine itself gains from a second thread."""
    window = search.curve.window(90.0, np.arange(len(search.curve.time_s)), 1.0)
    with ThreadPoolExecutor(threads) as pool:
        list(
            pool.map(lambda _: problem.descend(search.particles.copy(), window, 90.0, 1.0, 8, blurred=False), range(2))
        )


def _wall_times() -> tuple[dict[str, list[float]], float]:
    """With one thread and two in turn, and the peak memory."""
    (tetrahedron_pass, tetrahedron), (one, body, _) = _noiseless(scenes.FIRST_CASE), scenes.tumbler(0)
    problem = Problem(observe([one]), body, Inversion())
    search = MultiStart(problem, Hints(), 0, Executor()).random_search(0.3, at_glint=False)
    works = {
        "`swarm`, first case": partial(invert, [tetrahedron_pass], tetrahedron, SWARM),
        "`auto`, a tumbler": partial(invert, [one], body),
        "the bare kernel, as a control": partial(_bare_kernel, problem, search),
    }
    walls: dict[str, list[float]] = {}
    for _, (label, work), count in product(range(8), works.items(), (1, 2)):
        start = time.perf_counter()
        work(threads=count)
        walls.setdefault(label, []).append(time.perf_counter() - start)
    return walls, peak_mb()


def threads(baseline_s: float) -> Iterator[Row]:
    """Three runs, each in a new process, whose memory holds neither the compiler's work nor the baseline's."""
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as child:
        runs = [child.submit(_wall_times).result() for _ in range(3)]
    for label in runs[0][0]:
        gains = ", ".join(f"{min(walls[label][::2]) / min(walls[label][1::2]):.2f}" for walls, _ in runs)
        yield f"Two threads against one: {label}", f"{gains} times faster", "1.8"
    yield "Peak memory", f"{max(most_mb for _, most_mb in runs):.0f} MB", "500 MB"


def main() -> None:
    sections = {
        section.__name__: section for section in (swarm, tetrahedra, tumblers, inertia, seeding, giving_up, threads)
    }
    one, body = _noiseless(scenes.FIRST_CASE)
    for settings in (Inversion(), replace(SWARM, swarm=replace(SWARM.swarm, iterations=1))):
        invert([one], body, settings)  # loads or compiles the kernels
    baseline_s = baseline_cpu_s()
    rows = (row for name in sys.argv[1:] or sections for row in sections[name](baseline_s))
    print_table(f"Inversion. The baseline takes {baseline_s:.0f} s of CPU.", ("Measure", "Result", "Target"), rows)


if __name__ == "__main__":
    main()
