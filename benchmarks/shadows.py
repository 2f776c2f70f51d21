"""The shadow models against closed forms and each other, the paper's TESS case, and large meshes.

The argument is the TESS mesh. Without it, that case is left out.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import trimesh

import scenes
from benchmarks.baseline import baseline_cpu_s
from benchmarks.measure import peak_mb, print_table, timed
from glintpipe.data.arrays import Array, unit
from glintpipe.kernels.brightness import brightness
from glintpipe.model.body.build import build_body
from glintpipe.model.body.tracer import Tracer
from glintpipe.model.body.views import random_views
from glintpipe.settings.body import BodySettings, Brdf, Component
from glintpipe.simulate.observing import observed
from glintpipe.stages.inversion.science.solve import invert
from scenes.awning import AWNING, awning_brightness, views_from_above

Row = tuple[object, ...]


def _errors(model: Array, reference: Array) -> Array:
    return 100 * np.abs(model[reference > 0] / reference[reference > 0] - 1)


def _spread(errors: Array) -> str:
    return f"median {np.median(errors):.2f} %, 99th percentile {np.percentile(errors, 99):.1f} %"


def _cost(prepare_s: float, solve_s: float) -> str:
    share = (prepare_s + solve_s) / baseline_cpu_s()
    return f"{prepare_s:.0f} s to prepare and {solve_s:.0f} s to solve: {share:.2f} baselines, {peak_mb():.0f} MB"


def closed_forms() -> Iterator[Row]:
    body, views = build_body(AWNING), views_from_above(200)
    exact = awning_brightness(*views)
    yield (
        "Ray tracer against a closed form, worst of 200 views",
        f"{_errors(body.traced_brightness(*views), exact).max():.2f} %",
        "1 %",
    )
    yield "Visibility table against the same", _spread(_errors(body.brightness(*views), exact)), "none"


def tess(mesh: Path) -> Iterator[Row]:
    material = Brdf("phong", diffuse=0.8, specular=0.2, exponent=10)
    body, prepare_s = timed(build_body, BodySettings({"all": Component(material, mesh=str(mesh))}, inertia=(1, 1.5, 2)))
    one = observed(scenes.fixed_pass(), body, scenes.SECOND_CASE.path, np.random.default_rng(0))
    invert(
        [observed(one, scenes.tetrahedron(), scenes.SECOND_CASE.path, np.random.default_rng(0))], scenes.tetrahedron()
    )
    result, solve_s = timed(invert, [one], body)
    off = min(
        scenes.error_deg(result.closest.state, s, one)
        for s in (scenes.SECOND_CASE, scenes.twin_of(scenes.SECOND_CASE, one))
    )
    yield "The paper's TESS case", f"{_cost(prepare_s, solve_s)}; {off:.2g} deg off", "0.15 baselines, 2 GB"

    parts, views, many = [part.triangles for part in body.parts], random_views(600, 1), random_views(200_000, 2)
    brightness(body.surface(np.float32), *views)  # loads or compiles the kernel
    reference = Tracer(parts, 400_000, seed=1).shares(body.materials, *views)[:, 0]
    errors, table_s = (
        _errors(body.brightness(*views), reference),
        timed(brightness, body.surface(np.float32), *many)[1] / len(many[0]),
    )
    yield "TESS: the table against 400,000 traced points, 600 views", _spread(errors), "1 %, 5 %"
    for points in (1000 * 2**k for k in range(9)):
        light, trace_s = timed(Tracer(parts, points, seed=2).shares, body.materials, *views)
        if np.median(_errors(light[:, 0], reference)) <= np.median(errors):
            break
        coarser = np.median(_errors(light[:, 0], reference)), trace_s
    # Between the last two sizes, to the table's own median error.
    needed_s = np.interp(
        np.median(errors), [np.median(_errors(light[:, 0], reference)), coarser[0]], [trace_s, coarser[1]]
    ) / len(reference)
    speeds = f"{table_s * 1e6:.2f} against {needed_s * 1e6:.0f} microseconds: {needed_s / table_s:.0f} times faster"
    yield "A sample, by the table and by tracing as accurately", speeds, "1,000"


def write_rock(path: Path, lumps: float) -> None:
    """A smooth ellipsoid of 51,000 triangles, with bumps and hollows of up to this share of its radius."""
    sphere, rng = trimesh.creation.uv_sphere(count=[113, 113]), np.random.default_rng(0)
    outward, centres = unit(sphere.vertices), unit(rng.normal(size=(40, 3)))
    heights = rng.uniform(-lumps, lumps, 40) * np.exp((outward @ centres.T - 1) / rng.uniform(0.15, 0.4, 40) ** 2)
    trimesh.Trimesh(outward * (1 + heights.sum(axis=1))[:, None] * [0.6, 0.9, 1.4], sphere.faces).export(path)


def large_mesh(lumps: float) -> Iterator[Row]:
    """The truth is ray-traced. A smooth ellipsoid has four attitudes alike, so any allowed family counts."""
    material = Brdf("ashikhmin-shirley", diffuse=0.4, specular=0.2, exponent=30)
    with TemporaryDirectory() as folder:
        write_rock(path := Path(folder) / "rock.obj", lumps)
        settings = BodySettings({"rock": Component(material, mesh=str(path))}, inertia=(7.1, 5.8, 3.3))
        body, prepare_s = timed(build_body, settings)
    blank, _, truth = scenes.tumbler(0)
    one = observed(blank, body, truth.path, np.random.default_rng(0), 0.03, stars=1)
    result, solve_s = timed(invert, [one], body)
    off = min((scenes.error_deg(f.state, truth, one) for f in result.families if not f.is_rejected), default=np.nan)
    label = f"{len(one)} noisy samples of a {'convex' if body.convex else 'non-convex'} mesh of 51,000 triangles"
    yield label, f"{_cost(prepare_s, solve_s)}; {off:.2g} deg off", "1 baseline, 2 GB"


def main() -> None:
    meshes = [Path(name) for name in sys.argv[1:2] if Path(name).exists()]
    rows = (row for section in (*map(tess, meshes), closed_forms(), large_mesh(0.25), large_mesh(0)) for row in section)
    print_table("Self-shadowing", ("Measure", "Result", "Target"), rows)


if __name__ == "__main__":
    main()
