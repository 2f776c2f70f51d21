"""Judge each pass against the law, by how well the other passes keep it."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation
from scipy.special import softmax

from glintpipe.data.arrays import Array, rows_by
from glintpipe.data.filters import main_filter
from glintpipe.data.photometry import MAG_PER_LOG
from glintpipe.errors import InsufficientData
from glintpipe.inference.ranking import REJECTION_CHI2
from glintpipe.inference.resampling import leave_one_out
from glintpipe.model.body.model import Body
from glintpipe.model.observations import Observations
from glintpipe.stages.pointing.science.offsets import Offset, allowed, refine, search
from glintpipe.stages.pointing.science.predictive import LogCurve, leave_each_out
from glintpipe.stages.pointing.science.reference_fit import Reference, first_reference, fit_trusted

FEWEST_SAMPLES = 12
FEWEST_PASSES = 3  # two to agree, and one to be judged
_MEDIAN_CHI2 = 2.37  # with three degrees of freedom, which an offset has
# A score is chi-squared with three degrees of freedom if the model is right. Chance then passes `REJECTION_CHI2`,
# which flags a pass, once in 900 passes; and this once in 20. A wrong model has longer tails.
_SUSPECT_SCORE = 8.0
_LEAST_OFFSET_RAD = np.radians(0.5)  # less is within what a law, and the elements, mean
# The rest are empirical.
_CERTAIN_SCORE = 50.0  # no error of the model explains this
_LEAST_KEPT_SHARE = 0.7
_MOST_ROUNDS = 3
_ALL_SAMPLES, _SAMPLES_A_PASS = 6000, (40, 240)


@dataclass(frozen=True)
class PointingVerdict:
    data: Observations
    on_law: Array  # the model's light
    offsets: list[Offset]  # the likeliest first
    score: float  # the best offset's gain in chi-squared over the law, scaled by what offsets gain on the other passes
    misfit_mag: float  # on the law
    offset_misfit_mag: float
    usual_misfit_mag: float  # of the other passes
    inflation: float  # of the offsets' variances
    unmodelled_score: float  # the gain over the law of taking the curve for one that the model does not describe
    unmodelled_lead: float  # the same over the best offset

    def own_sigma_rad(self, offset: Offset) -> float:
        """Return the error of this offset, if it is the right one."""
        return offset.sigma_rad * float(np.sqrt(self.inflation))

    @property
    def sigma_rad(self) -> float:
        """The root mean square angle from the likeliest offset to the true one, which may be any of them."""
        turns = Rotation.from_rotvec([each.vector_rad for each in self.offsets])
        squares = (turns[0].inv() * turns).magnitude() ** 2 + [self.own_sigma_rad(each) ** 2 for each in self.offsets]
        probabilities = softmax([-each.posterior_deviance(self.inflation) / 2 for each in self.offsets])
        return float(np.sqrt(probabilities @ squares))

    @property
    def is_unexplained(self) -> bool:
        return self.off_law and self.unmodelled_lead > 0

    @property
    def off_law(self) -> bool:
        turned = self.score > REJECTION_CHI2 and np.linalg.norm(self.offsets[0].vector_rad) > _LEAST_OFFSET_RAD
        return bool(turned or self.unmodelled_score > REJECTION_CHI2)


def _as_grey(data: Observations, body: Body) -> Observations:
    """Take out what is left of the colours. Filters that no pass ties together can be compared only by the model."""
    floor = np.median(data.error)
    residuals_mag = MAG_PER_LOG * np.log((body.brightness(*data.views) + floor) / (np.abs(data.measured) + floor))
    usual = {name: np.median(residuals_mag[rows]) for name, rows in rows_by(data.filter).items()}
    return data.brightened(np.array([usual[name] for name in data.filter]) - usual[main_filter(data.filter)])


def _verdicts(reference: Reference, curves: list[LogCurve], starts: dict[int, list[Array]]) -> list[PointingVerdict]:
    """Test each pass against the others. `starts` keeps what the search found for each suspect pass, between calls."""
    body = reference.fit.body
    posteriors, predictives = zip(*leave_each_out(reference.fit, curves, reference.trusted), strict=True)
    lights = [each.shifted(body.brightness(*each.curve.data.views)) for each in predictives]
    residuals = [curve.residuals(light) for curve, light in zip(curves, lights, strict=True)]
    misfits = np.array([curve.misfit(light) for curve, light in zip(curves, lights, strict=True)])
    usual_misfits = leave_one_out(np.median, misfits, reference.trusted)
    on_law = np.array([each.deviance(own) for each, own in zip(predictives, residuals, strict=True)])
    # What small offsets gain on the other passes shows how far the errors are underestimated.
    nearby = [refine(body, each, np.zeros(3)) for each in predictives]
    gains = on_law - [each.deviance for each in nearby]
    inflations = np.maximum(leave_one_out(np.median, gains, reference.trusted) / _MEDIAN_CHI2, 1)

    verdicts = []
    for k, (curve, posterior, predictive) in enumerate(zip(curves, posteriors, predictives, strict=True)):
        unmodelled = posterior.unmodelled_deviance(residuals[k])
        if k not in starts and max(gains[k] / inflations[k], on_law[k] - unmodelled) > _SUSPECT_SCORE:
            starts[k] = search(body, predictive)
        found = [nearby[k], *(refine(body, predictive, start) for start in starts.get(k, ()))]
        score = max(float(on_law[k] - min(each.posterior_deviance() for each in found)) / inflations[k], 0)
        inflation = inflations[k] * reference.fit.overconfidence
        offsets = [nearby[k]]
        if score > _SUSPECT_SCORE:
            relinearised = [refine(body, posterior.predictive_at(each.vector_rad), each.vector_rad) for each in found]
            offsets = allowed(relinearised, inflation)
        verdict = PointingVerdict(
            data=curve.data,
            on_law=lights[k],
            offsets=offsets,
            score=score,
            misfit_mag=MAG_PER_LOG * float(misfits[k]),
            offset_misfit_mag=MAG_PER_LOG * curve.misfit(offsets[0].light),
            usual_misfit_mag=MAG_PER_LOG * float(usual_misfits[k]),
            inflation=inflation,
            unmodelled_score=float(on_law[k] - unmodelled),
            unmodelled_lead=min(each.deviance for each in (*found, offsets[0])) - unmodelled,
        )
        verdicts.append(verdict)
    return verdicts


def _trusted(verdicts: list[PointingVerdict]) -> Array:
    """Keep most passes, unless they are plainly off. Else only flat curves would stay, which show no lobe."""
    scores = np.array([max(each.score, each.unmodelled_score) for each in verdicts])
    return scores <= np.clip(np.quantile(scores, _LEAST_KEPT_SHARE, method="higher"), _SUSPECT_SCORE, _CERTAIN_SCORE)


def judge(data: Observations, body: Body) -> list[PointingVerdict]:
    """Give a verdict on each pass. `data` is in the law's frame, and the body's coefficients only start the fit."""
    if len(data.sources) < FEWEST_PASSES:
        raise InsufficientData(f"a pass is judged against the others, which takes {FEWEST_PASSES} light curves or more")
    data = data.take(data.even_rows(int(np.clip(_ALL_SAMPLES / len(data.sources), *_SAMPLES_A_PASS))))
    model = body
    # The colours are found from the model, and the model from the data without them.
    for _ in range(1 if (data.filter == data.filter[0]).all() else 2):
        data = _as_grey(data, model)
        curves = [LogCurve(data.of_source(k)) for k in data.sources]
        reference = first_reference(data, curves, body)
        model = reference.fit.body
    given = reference.fit.setup.given or body
    starts: dict[int, list[Array]] = {}
    for _ in range(_MOST_ROUNDS):
        verdicts = _verdicts(reference, curves, starts)
        trusted = _trusted(verdicts)
        if (trusted == reference.trusted).all() or trusted.sum() < FEWEST_PASSES - 1:
            break
        reference = fit_trusted(data, trusted, reference.fit.body, given, reference.roughness)
    return verdicts
