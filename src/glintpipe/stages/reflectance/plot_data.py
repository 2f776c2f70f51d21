"""What the figures need of a fit of the reflectance."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from glintpipe.data.arrays import Array, even_indices, evenly_chosen
from glintpipe.model.observations import Observations
from glintpipe.stages.reflectance.science.estimate import CoefficientValues, Reflectances

_MOST_PASSES, _MOST_SAMPLES = 4, 20_000
_FEWEST_IN_A_CURVE = 12


@dataclass(frozen=True)
class FittedSamples:
    night: str  # of the first
    data: Observations
    model: Array
    grid_model: Array
    shares: Array  # (components, samples) of the model
    residuals: Array


@dataclass(frozen=True)
class PlotData:
    overall: FittedSamples  # from all passes
    curves: list[FittedSamples]  # of a few passes; none if the passes are single magnitudes
    pass_count: int
    components: list[str]
    speed_rad_s: float
    rms_mag: float
    labels: list[str]  # of the coefficients
    joint: CoefficientValues
    nightly: list[CoefficientValues]

    @classmethod
    def of(cls, found: Reflectances) -> Self:
        fit = found.fit
        components = [part.name for part in fit.body.parts]

        def samples(rows: Array) -> FittedSamples:
            shares = fit.shares[: len(components), rows]
            models = fit.model[rows], found.grid_model[rows]
            return FittedSamples(
                found.night[rows[0]], fit.data.take(rows), *models, shares, fit.solution.residuals[rows]
            )

        passes = [fit.data.rows_of(source) for source in fit.data.sources]
        has_curves = np.median([len(rows) for rows in passes]) >= _FEWEST_IN_A_CURVE
        return cls(
            overall=samples(even_indices(len(fit.data), _MOST_SAMPLES)),
            curves=[samples(rows) for rows in evenly_chosen(passes, _MOST_PASSES)] if has_curves else [],
            pass_count=len(passes),
            components=components,
            speed_rad_s=fit.motion.speed_rad_s,
            rms_mag=fit.rms_mag,
            labels=[f"{components[part][:16]} {name}" for part, name in found.coefficients.names],
            joint=found.joint,
            nightly=list(found.nightly.values()),
        )
