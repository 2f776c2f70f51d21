"""Start the joint fit of a known body from the spin that was found without it."""

from dataclasses import replace

import numpy as np

from glintpipe.errors import InsufficientData
from glintpipe.fitting.motions import Spin
from glintpipe.model.body.model import Body
from glintpipe.model.observations import Observations
from glintpipe.stages.spin_axis.science.any_shape.solve import Season
from glintpipe.stages.spin_axis.science.fit import Starts, quick_rows, rolls_of
from glintpipe.stages.spin_axis.settings import SpinAxis

_TRIAL_PHASES = np.arange(72) * np.pi / 36
_FLOOR = 0.03  # of the mean light, so that deep minima do not decide
_STARTS = 6


def _ways_to_lie(body: Body, nutation_deg: float) -> list[tuple[float, float | None]]:
    """Nutations and rolls. At the default of 90 degrees, a body that is not round may spin about z too."""
    nutations = np.radians(sorted({nutation_deg, 180 - nutation_deg}))
    upright = [(0.0, None), (np.pi, None)] if nutation_deg == 90 and not body.of_revolution else []
    return [(nutation, roll) for nutation in nutations for roll in rolls_of(body)] + upright


def _phased(data: Observations, body: Body, spin: Spin) -> tuple[float, Spin]:
    """With each pass at the phase where the light is most alike, but for its level; and what is left unlike."""
    exposures, seen = data.exposures(1), np.log(np.maximum(data.measured, data.error))
    counts, misfits = np.bincount(data.source), []
    for phase in _TRIAL_PHASES:
        trial = replace(spin, phases_rad=np.full(spin.passes, phase))
        light = exposures.brightness(body, trial.quaternions(data.time_s, data.source))
        off = np.log(light + _FLOOR * light.mean() + 1e-30) - seen
        misfits.append(np.bincount(data.source, (off - (np.bincount(data.source, off) / counts)[data.source]) ** 2))
    return float(np.min(misfits, axis=0).sum()), replace(spin, phases_rad=_TRIAL_PHASES[np.argmin(misfits, axis=0)])


def starts_from(season: Season, data: Observations, body: Body, settings: SpinAxis) -> Starts:
    """`data` holds the season's passes."""
    if season.solutions[0].fit.spin.moves:
        raise InsufficientData("the joint fit takes the axis as fixed, and it moves: set a time window")
    few, spins = data.take(quick_rows(data)), []
    for solution in season.allowed:
        found = solution.fit.spin
        slope = np.append(found.rate_rad_s, 0)[1] / found.half_span_s if settings.drift else None
        across, _, pole = found.frames(found.tilt_rad)[0]
        plain = Spin(pole, across, 0, found.rate_rad_s[0], found.epoch_s, found.middles_s, found.by_pass[:, 2], slope)
        ways = _ways_to_lie(body, settings.nutation_deg)
        tried = [_phased(few, body, replace(plain, nutation_rad=nutation, roll_rad=roll)) for nutation, roll in ways]
        tried.sort(key=lambda pair: pair[0])
        spins += [spin for _, spin in tried[: max(_STARTS // len(season.allowed), 2)]]
    return Starts(spins, season.curves.present, season.curves.present)
