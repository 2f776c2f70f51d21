"""Judge each pass against the law, by how well the other passes keep it."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation
from scipy.special import softmax

from glintpipe.data.arrays import Array
from glintpipe.data.photometry import MAG_PER_LOG
from glintpipe.errors import InsufficientData
from glintpipe.inference import robust
from glintpipe.inference.fitting.coefficients import Coefficients
from glintpipe.inference.fitting.freedom import KNOWN_MOTION
from glintpipe.inference.fitting.grid import grid_search
from glintpipe.inference.fitting.joint import JointFit, Setup, fit_once
from glintpipe.inference.fitting.motions import Tumbling
from glintpipe.inference.fitting.rough import with_doubts, with_model_error
from glintpipe.model.body.model import Body
from glintpipe.model.motion import AT_REST
from glintpipe.model.observations import Observations
from glintpipe.settings.body import BodySigma
from glintpipe.stages.pointing.science.expectation import Curve, knowledge_of
from glintpipe.stages.pointing.science.offsets import Offset, allowed, refine, search

FEWEST_SAMPLES, FEWEST_PASSES = 12, 3
FLAGGED_SCORE = 16.0  # chance alone would give 11.3 once in a hundred passes; a wrong model has longer tails
_SUSPECT_SCORE = 8.0
_ALL_SAMPLES, _SAMPLES_A_PASS = 6000, (40, 240)
_FIRST_TRUSTED = 0.6  # the share of the passes that fit best
_MOST_FITTED = 100  # each brings a zero point, and the cost grows with their square; the others enter to first order
_LEAST_KEPT = 0.7
_ROUGH_MISFIT = 1.5  # times the errors
_ZERO_POINT_MAG = 0.1
_VAGUE_MATERIALS = 1.0  # relative: left wholly free, they run to extremes to stand in for a rough shape
_PLAIN_SCORE = 50.0  # no doubt of the model explains this
_USUAL_GAIN = 2.37  # the median chi-squared of three unknowns
_LEAST_OFFSET_RAD = np.radians(0.5)  # less is within what a law, and the elements, mean
_ROUGH_OVERCONFIDENCE = 3.0  # of squared errors: at an offset a rough body shows sides that no other pass has seen
_AS_WELL = 1.3  # times a misfit
_TRIMMINGS, _MOST_ROUNDS, _MOST_ADMISSIONS = 2, 3, 8


@dataclass(frozen=True)
class Verdict:
    data: Observations
    on_law: Array  # the model's light
    offsets: list[Offset]  # the likeliest first
    score: float  # how much better the best offset fits than the law, over what offsets gain on the other passes
    misfit_mag: float  # on the law
    offset_misfit_mag: float
    usual_misfit_mag: float  # of the other passes
    inflation: float  # of the offsets' squared errors
    wild_score: float  # how much better than the law it fits to take the attitude as anything
    wild_lead: float  # and than the best offset

    def own_sigma_rad(self, offset: Offset) -> float:
        """If this is the right one."""
        return offset.sigma_rad * float(np.sqrt(self.inflation))

    @property
    def sigma_rad(self) -> float:
        """From the likeliest offset to the true one, which may be any of them."""
        turns = Rotation.from_rotvec([each.vector_rad for each in self.offsets])
        squares = (turns[0].inv() * turns).magnitude() ** 2 + [self.own_sigma_rad(each) ** 2 for each in self.offsets]
        return float(np.sqrt(softmax([-each.tempered_cost(self.inflation) / 2 for each in self.offsets]) @ squares))

    @property
    def is_unexplained(self) -> bool:
        return self.off_law and self.wild_lead > 0

    @property
    def off_law(self) -> bool:
        turned = self.score > FLAGGED_SCORE and np.linalg.norm(self.offsets[0].vector_rad) > _LEAST_OFFSET_RAD
        return bool(turned or self.wild_score > FLAGGED_SCORE)


def _thinned(data: Observations) -> Observations:
    passes = int(data.source.max()) + 1
    most = int(np.clip(_ALL_SAMPLES / passes, *_SAMPLES_A_PASS))
    rows = map(data.rows_of, range(passes))
    return data.take(np.concatenate([own[np.unique(np.linspace(0, len(own) - 1, most).astype(int))] for own in rows]))


def _coefficients(body: Body) -> Coefficients:
    return Coefficients(
        tuple((k, name) for k, each in enumerate(body.materials) for name in each.values if name != "f0")
    )


def _fit(data: Observations, trusted: Array, body: Body, given: Body, sigma: BodySigma | None) -> JointFit[Any]:
    """The coefficients, and with `sigma` the sizes and clutter too."""
    chosen = np.flatnonzero(trusted)[:: math.ceil(trusted.sum() / _MOST_FITTED)]
    part, freedom = data.take(np.isin(data.source, chosen)), replace(KNOWN_MOTION, offsets_mag=_ZERO_POINT_MAG)
    if sigma:
        part, freedom = (
            with_model_error(part, sigma),
            replace(freedom, sizes=sigma.size, materials=max(sigma.brdf, _VAGUE_MATERIALS), clutter=1.0),
        )
    groups = np.unique(part.source, return_inverse=True)[1] + 1
    setup = Setup(part, body, Tumbling([AT_REST]), _coefficients(given), groups, freedom, given=given)
    return fit_once(setup, iterations=20, enough=0.5, eager=True)


def _trimmed_fit(data: Observations, curves: list[Curve], start: Body, given: Body) -> tuple[JointFit[Any], Array]:
    """On the passes that agree best. It trims first, as one pass far off the law would lead the fit astray."""
    for _ in range(_TRIMMINGS):
        misfits = np.array([curve.misfit(curve.residuals(start.brightness(*curve.data.views))) for curve in curves])
        trusted = misfits <= np.quantile(misfits, _FIRST_TRUSTED, method="higher")
        start = (fit := _fit(data, trusted, start, given, None)).body
    return fit, trusted


def _first_fit(data: Observations, curves: list[Curve], body: Body) -> tuple[JointFit[Any], Array, BodySigma | None]:
    """And how rough the body must be taken to be."""
    starts = body, grid_search(data, body, Tumbling([AT_REST]), _coefficients(body))
    fit, trusted = min((_trimmed_fit(data, curves, start, body) for start in starts), key=lambda each: each[0].rms_mag)
    poor = robust.scatter(fit.solution.residuals) > _ROUGH_MISFIT and body.sigma is None
    return fit, trusted, body.sigma if body.is_estimate else BodySigma() if poor else None


def _admitted(
    fit: JointFit[Any], data: Observations, curves: list[Curve], trusted: Array
) -> tuple[JointFit[Any], Array]:
    """With each further pass that other coefficients fit as well as the rest: it may be the only one to show a lobe."""

    def misfits(body: Body) -> Array:
        return np.array([curve.misfit(curve.residuals(body.brightness(*curve.data.views))) for curve in curves])

    given, now = fit.setup.given or fit.body, misfits(fit.body)
    usual = np.median(now[trusted])
    for k in np.argsort(now)[np.sort(now) > _AS_WELL * usual][:_MOST_ADMISSIONS]:
        wider = trusted | (np.arange(len(curves)) == k)
        for start in (fit.body, given):
            if (
                misfits((tried := _fit(data, wider, start, given, None)).body)
                < _AS_WELL * np.maximum(now * trusted, usual)
            )[wider].all():
                fit, trusted, now = tried, wider, misfits(tried.body)
                break
    return fit, trusted


def _of_others(values: Array, trusted: Array) -> Array:
    return np.array([np.median(values[trusted & (np.arange(len(values)) != k)]) for k in range(len(values))])


def _verdicts(fit: JointFit[Any], curves: list[Curve], trusted: Array, starts: dict[int, list[Array]]) -> list[Verdict]:
    """`starts` keeps what the search found for each suspect pass."""
    body, (knowledge, expected) = fit.body, zip(*knowledge_of(fit, curves, trusted), strict=True)
    lights = [each.shifted(body.brightness(*curve.data.views)) for curve, each in zip(curves, expected, strict=True)]
    residuals = [curve.residuals(light) for curve, light in zip(curves, lights, strict=True)]
    misfits = np.array([curve.misfit(own) for curve, own in zip(curves, residuals, strict=True)])
    deviances = np.array([each.deviance(own) for each, own in zip(expected, residuals, strict=True)])
    nearby = [refine(body, each, np.zeros(3)) for each in expected]
    gains = deviances - [each.deviance for each in nearby]
    usual, inflations = _of_others(misfits, trusted), np.maximum(_of_others(gains, trusted) / _USUAL_GAIN, 1)
    verdicts, doubt = [], _ROUGH_OVERCONFIDENCE if body.clutter else 1.0
    for k, (curve, known) in enumerate(zip(curves, knowledge, strict=True)):
        wild_score = float(deviances[k] - known.wild_deviance(residuals[k]))
        if k not in starts and max(gains[k] / inflations[k], wild_score) > _SUSPECT_SCORE:
            starts[k] = search(known, expected[k])
        found = [nearby[k], *(refine(body, expected[k], start) for start in starts.get(k, ()))]
        score = max(float(deviances[k] - min(each.cost for each in found)) / inflations[k], 0)
        least, inflation = min(each.deviance for each in found), inflations[k] * doubt
        if score > _SUSPECT_SCORE:
            found = [refine(body, known.at(each.vector_rad), each.vector_rad) for each in found]
        offsets = allowed(found if score > _SUSPECT_SCORE else found[:1], inflation)
        lead = wild_score - float(deviances[k] - min(least, offsets[0].deviance))
        left = curve.misfit(curve.residuals(offsets[0].light))
        on_law, turned, others = (MAG_PER_LOG * float(value) for value in (misfits[k], left, usual[k]))
        verdicts.append(
            Verdict(curve.data, lights[k], offsets, score, on_law, turned, others, inflation, wild_score, lead)
        )
    return verdicts


def _keeping(verdicts: list[Verdict]) -> Array:
    """Most passes stay, unless plainly off. Else only the flat curves would, which say nothing of the lobes."""
    scores = np.array([max(each.score, each.wild_score) for each in verdicts])
    return scores <= np.clip(np.quantile(scores, _LEAST_KEPT, method="higher"), _SUSPECT_SCORE, _PLAIN_SCORE)


def judge(data: Observations, body: Body) -> list[Verdict]:
    """`data` is in the law's frame. The body's coefficients only start the fit."""
    if data.source.max() + 1 < FEWEST_PASSES:
        raise InsufficientData(f"a pass is judged against the others, which takes {FEWEST_PASSES} light curves or more")
    data = _thinned(data)
    curves = [Curve(data.of_source(k)) for k in range(data.source.max() + 1)]
    fit, trusted, sigma = _first_fit(data, curves, body)
    if sigma:
        # The first fit may have bent the coefficients to stand in for the shape.
        bodies = (with_doubts(each, sigma) for each in (body, fit.body))
        fit = min((_fit(data, trusted, each, each, sigma) for each in bodies), key=lambda each: each.rms_mag)
    else:
        fit, trusted = _admitted(fit, data, curves, trusted)
    given = fit.setup.given or body
    starts: dict[int, list[Array]] = {}
    for _ in range(_MOST_ROUNDS):
        verdicts = _verdicts(fit, curves, trusted, starts)
        keeping = _keeping(verdicts)
        if (keeping == trusted).all() or keeping.sum() < FEWEST_PASSES - 1:
            break
        fit = _fit(data, trusted := keeping, fit.body, given, sigma)
    return verdicts
