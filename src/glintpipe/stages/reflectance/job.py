"""Fit an object's materials, on the best attitudes to be had."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from glintpipe.attitude.solved import Solved
from glintpipe.data.arrays import rows_by
from glintpipe.data.passes import Pass, offsets_for
from glintpipe.data.timescales import SECOND_US
from glintpipe.data.words import counted
from glintpipe.errors import InsufficientData
from glintpipe.inference import robust
from glintpipe.inference.fitting.coefficients import Coefficients
from glintpipe.inference.fitting.freedom import FIXED, FREE, KNOWN_MOTION, Freedom
from glintpipe.inference.fitting.joint import Setup, offset_groups
from glintpipe.inference.fitting.motions import Motion, Tumbling
from glintpipe.model.body.model import Body
from glintpipe.model.motion import AT_REST, State
from glintpipe.model.observations import observe, pearson_r
from glintpipe.settings.body import BodySigma
from glintpipe.settings.pointing import Pointing
from glintpipe.stages.earlier import given_state, load_body
from glintpipe.stages.job import Job
from glintpipe.stages.pointing.spec import POINTING
from glintpipe.stages.reflectance.plots import plot_reflectance_fit, plot_reflectance_residuals, plot_reflectance_values
from glintpipe.stages.reflectance.science.estimate import Reflectances, estimate_reflectance, with_rough_shape
from glintpipe.stages.reflectance.science.look import look_of
from glintpipe.stages.reflectance.settings import Reflectance
from glintpipe.stages.reflectance.spec import REFLECTANCE, REFLECTANCE_CORRELATION, REFLECTANCE_FIT, REFLECTANCE_NIGHTS
from glintpipe.stages.spin_axis.science.fitted import FittedSpin

Row = dict[str, Any]
_POOR_FIT = 1.5
_MOST_TUMBLES = 100  # each brings six unknowns, and the cost grows with their cube


@dataclass(frozen=True)
class _Attitudes:
    origin: str
    passes: list[Pass]
    motion: Motion
    offsets: str
    warm_start: Body | None = None
    ambiguous: bool = False
    unproven: bool = False  # the inversion rejected them, perhaps only for the starting coefficients
    fitted_moments: bool = False
    law: Pointing | None = None  # then the motion is in its frame


def _tumbling(pairs: list[tuple[Pass, State]]) -> tuple[list[Pass], Tumbling]:
    epoch = min(one.start_tai_us for one, _ in pairs)
    states = [replace(state, time_s=state.time_s + (one.start_tai_us - epoch) / SECOND_US) for one, state in pairs]
    return [one for one, _ in pairs], Tumbling(states)


def _on_the_law(job: Job, passes: list[Pass], settings: Reflectance) -> _Attitudes:
    law, used, reasons = job.section(Pointing, "pointing"), [], Counter[str]()
    off = {(row["night"], row["pass"]) for row in job.read_table(POINTING) if row["off_law"] == "true"}
    for one in (one for one in passes if (one.night, one.name) not in off):
        try:
            observe([one], law=law)
            used.append(one)
        except InsufficientData as reason:
            reasons[str(reason)] += 1
    if not used:
        raise InsufficientData("; ".join(reasons) or "no pass keeps the pointing law")
    for text, count in reasons.items():
        job.warn(f"left out {counted(count, 'pass')}: {text}")
    return _Attitudes("pointing", used, Tumbling([AT_REST]), settings.offsets, law=law)


def _attitudes(job: Job, body: Body, settings: Reflectance) -> _Attitudes:
    passes = {(one.night, one.name): one for one in job.passes()}
    if settings.states:
        pairs = []
        for one in passes.values():
            if found := given_state(settings.states, one, body):
                with job.attempt(f"pass {one.name} of {one.night}"):
                    observe([one])
                    pairs.append((one, found[1]))
        if not pairs:
            raise InsufficientData("no usable pass lies within ten minutes of a state in `reflectance.states`")
        return _Attitudes("config", *_tumbling(pairs), settings.offsets)
    if job.follows("pointing"):
        return _on_the_law(job, list(passes.values()), settings)
    for spin in job.load(list[FittedSpin], "spin") if job.follows("spin_axis") else ():
        used = [passes[key] for key in spin.passes]
        return _Attitudes(
            "spin_axis", used, spin.motion, spin.offsets, body.with_materials(spin.materials), spin.rivals > 0
        )
    nights = job.nights if job.follows("inversion") else []
    solved = {(n, name): one for n in nights for name, one in job.by_pass(Solved, "attitudes", n).items()}
    for night, own in (
        (job.load(dict[str, dict[str, Solved]], "revised_attitudes") or {}).items() if job.follows("body_fit") else ()
    ):
        solved |= {(night, name): one for name, one in own.items()}
    if not solved:
        raise InsufficientData("no attitude is known: none came from `spin_axis`, `inversion` or `reflectance.states`")
    proven = {key: one for key, one in solved.items() if one.quality != "none"}
    pairs = [(passes[key], one.state) for key, one in (proven or solved).items()]
    if fitted := [one.state.inertia for one in proven.values() if one.rough]:
        pairs = [(one, replace(state, inertia=np.median(fitted, axis=0))) for one, state in pairs]
    if len(pairs) > _MOST_TUMBLES:
        job.warn(f"fitted on {_MOST_TUMBLES} of the {len(pairs)} solved passes, evenly spread")
        pairs = [pairs[k] for k in np.linspace(0, len(pairs) - 1, _MOST_TUMBLES).astype(int)]
    used, motion = _tumbling(pairs)
    return _Attitudes(
        "inversion",
        used,
        motion,
        settings.offsets,
        None,
        any(one.rivals for one in proven.values()),
        not proven,
        bool(fitted),
    )


def _value_rows(result: Reflectances, keys: list[Row]) -> Iterator[Row]:
    nightly = np.array([values.value for values in result.nightly.values()])
    for k, key in enumerate(keys):
        across = (
            {"nightly_mean": nightly[:, k].mean(), "nightly_scatter": nightly[:, k].std(ddof=1)}
            if len(nightly) > 1
            else {}
        )
        yield (
            key
            | across
            | {
                "value": result.joint.value[k],
                "sigma": result.joint.sigma[k],
                "constrained": result.constrained[k],
                "at_limit": result.at_limit[k],
                "grid_value": result.grid_values[k],
            }
        )


def _fit_rows(result: Reflectances, attitudes: _Attitudes) -> Iterator[Row]:
    fit = result.fit
    for night, rows in ({"": np.arange(len(fit.data))} | rows_by(result.night)).items():
        data = fit.data.take(rows)
        yield {
            "night": night,
            "attitude_from": attitudes.origin,
            "points": len(data),
            "grid_pearson_r": pearson_r(data, result.grid_model[rows]),
            "pearson_r": pearson_r(data, fit.model[rows]),
            "rms_mag": robust.scatter(data.in_mag(fit.solution.residuals[rows])),
            "offset_mag": None if attitudes.offsets == "none" else fit.offsets_mag[rows].mean(),
        }


def run(job: Job) -> None:
    body, settings = load_body(job), job.section(Reflectance, "reflectance")
    attitudes = _attitudes(job, body, replace(settings, offsets=offsets_for(job.passes(), settings.offsets)))
    data = observe(attitudes.passes, job.config["sun_mag"], law=attitudes.law)
    nights = [one.night for one in attitudes.passes]
    groups, coefficients = offset_groups(data, attitudes.offsets, nights), Coefficients.chosen(body, settings)
    freedom = (
        KNOWN_MOTION
        if attitudes.origin in ("config", "pointing")
        else Freedom(inertia=FREE if attitudes.fitted_moments else FIXED)
    )
    setup = Setup(data, body, attitudes.motion, coefficients, groups, freedom)
    result = estimate_reflectance(setup, nights, attitudes.warm_start)
    if attitudes.unproven and not result.fit.excess < _POOR_FIT:
        raise InsufficientData("the inversion found no attitude, and no coefficients make its closest one fit")
    if body.is_estimate or (result.fit.excess > _POOR_FIT and body.sigma is None):
        result = with_rough_shape(result, body.sigma or BodySigma(), nights)
        if body.sigma is None:
            job.warn(
                "the shape as given does not fit, so the errors allow for one as rough as the default `body.sigma`"
            )
    if result.fit.excess > _POOR_FIT:
        job.warn(f"the model misses by {result.fit.excess:.1f} times the errors, so the coefficients are only rough")
    if attitudes.ambiguous:
        job.warn("the attitude is ambiguous; the coefficients are those for its rank 1")
    keys = [{"component": body.parts[part].name, "parameter": name} for part, name in coefficients.names]
    if loose := [" ".join(key.values()) for key, pinned in zip(keys, result.constrained, strict=True) if not pinned]:
        job.warn(f"the data do not constrain {', '.join(loose)}")

    job.write_table(REFLECTANCE, _value_rows(result, keys))
    job.write_table(REFLECTANCE_FIT, _fit_rows(result, attitudes))
    nightly = product(result.nightly.items(), enumerate(keys))
    job.write_table(
        REFLECTANCE_NIGHTS,
        [key | {"night": n, "value": v.value[k], "sigma": v.sigma[k]} for (n, v), (k, key) in nightly],
    )
    job.write_table(
        REFLECTANCE_CORRELATION,
        [
            key
            | {f"other_{name}": text for name, text in other.items()}
            | {"correlation": result.joint.correlation[i, j]}
            for (i, key), (j, other) in product(enumerate(keys), repeat=2)
        ],
    )
    job.write_figure("reflectance_fit", plot_reflectance_fit(result))
    job.write_figure("reflectance_residuals", plot_reflectance_residuals(result))
    if attitudes.law:
        job.save("look", [look_of(result)])
    job.write_figure("reflectance_values", plot_reflectance_values(result))
