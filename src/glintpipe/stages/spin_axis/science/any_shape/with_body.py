"""Start the joint fit of a known body from the spin that was found without it."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from glintpipe.data.arrays import angle_between, unit
from glintpipe.data.timescales import SECOND_US
from glintpipe.errors import InsufficientData
from glintpipe.inference.fitting.motions import Spin
from glintpipe.inference.sky import Peak
from glintpipe.model.body.model import Body
from glintpipe.model.observations import Observations
from glintpipe.stages.reflectance.settings import Reflectance
from glintpipe.stages.spin_axis.science.any_shape.result import SpinPosterior
from glintpipe.stages.spin_axis.science.any_shape.season import Season
from glintpipe.stages.spin_axis.science.fit import SpinFit, Starts, quick_rows, rolls_of
from glintpipe.stages.spin_axis.science.joint import MOST_EXCESS, joint_fits
from glintpipe.stages.spin_axis.settings import SpinAxis

_TRIAL_PHASES = np.arange(72) * np.pi / 36
_FLOOR = 0.03  # of the mean light, so that deep minima do not decide
_HELD_RAD = 1e-5
_CLEAR_GAIN = 0.5  # of the error without the body: a fit that is no surer than this is mostly limited by its misfit
_STARTS = 6
_VAGUEST_RAD = np.radians(30)  # a fit seldom finds its way from further off


def _ways_to_lie(body: Body, nutation_deg: float) -> list[tuple[float, float | None]]:
    """Nutations and rolls. At the default of 90 degrees, a body that is not round may spin about z too."""
    nutations = np.radians(sorted({nutation_deg, 180 - nutation_deg}))
    upright = [(0.0, None), (np.pi, None)] if nutation_deg == 90 and not body.of_revolution else []
    return [(nutation, roll) for nutation in nutations for roll in rolls_of(body)] + upright


def _phased(data: Observations, body: Body, spin: Spin) -> tuple[float, Spin]:
    """With each pass at the phase where the light is most alike, but for its level; and what is left unlike."""
    exposures = data.exposures(1)
    seen = np.log(np.maximum(data.measured, data.error))
    counts = np.bincount(data.source)
    misfits = []
    for phase in _TRIAL_PHASES:
        trial = replace(spin, phases_rad=np.full(spin.passes, phase))
        light = exposures.brightness(body, trial.quaternions(data.time_s, data.source))
        off = np.log(light + _FLOOR * light.mean() + 1e-30) - seen
        misfits.append(np.bincount(data.source, (off - (np.bincount(data.source, off) / counts)[data.source]) ** 2))
    return float(np.min(misfits, axis=0).sum()), replace(spin, phases_rad=_TRIAL_PHASES[np.argmin(misfits, axis=0)])


def _spin_of(posterior: SpinPosterior, peak: Peak, data: Observations, drift: bool) -> Spin:
    """With the precession and the change of rate that the peak's samples have."""
    weights = posterior.weights * peak.members
    middles_s = (posterior.pass_tai_us - data.epoch_tai_us) / SECOND_US
    poles = unit(posterior.dynamics.poles_at(posterior.paths, posterior.dynamics.days) @ weights)
    axes = np.cross(peak.direction, poles)
    rotations = axes * (angle_between(peak.direction, poles) / np.maximum(np.linalg.norm(axes, axis=1), 1e-12))[:, None]
    rate_rad_s = 2 * np.pi / posterior.period_at(0, peak)[0]
    return replace(
        Spin.about(peak.direction, 0, middles_s),
        epoch_s=(posterior.epoch_tai_us - data.epoch_tai_us) / SECOND_US,
        rate_rad_s=rate_rad_s,
        drift_rad_s2=0.0 if drift else None,
        precession=Rotation.from_rotvec(rotations).as_quat(scalar_first=True),
        rate_factors=np.exp(posterior.log_rates @ weights / weights.sum()) / rate_rad_s,
    )


def _starts(posterior: SpinPosterior, peaks: list[Peak], data: Observations, body: Body, settings: SpinAxis) -> Starts:
    few = data.take(quick_rows(data))
    spins = []
    for peak in peaks:
        plain = _spin_of(posterior, peak, data, settings.drift)
        ways = _ways_to_lie(body, settings.nutation_deg)
        tried = [_phased(few, body, replace(plain, nutation_rad=nutation, roll_rad=roll)) for nutation, roll in ways]
        tried.sort(key=lambda pair: pair[0])
        spins += [spin for _, spin in tried[: max(_STARTS // len(peaks), 2)]]
    return Starts(spins, np.array(data.sources), np.array(data.sources))


def fits_of_body(
    season: Season, data: Observations, body: Body, settings: SpinAxis, reflectance: Reflectance | None, threads: int
) -> tuple[list[SpinFit], list[tuple[str, str]]]:
    """The fits, or none; and notes, each a status and a reason. `data` holds the season's passes."""
    if (peaks := season.posterior.peaks)[0].sigma_rad > _VAGUEST_RAD:
        raise InsufficientData("the axis is too vague to start a fit of the body from: add passes")
    starts = _starts(season.posterior, [each for each in peaks if each.sigma_rad <= _VAGUEST_RAD], data, body, settings)
    fits, notes = joint_fits(season.passes, data, starts, body, reflectance, settings.offsets, threads)
    if not fits or (
        fits[0].fit.excess <= MOST_EXCESS and fits[0].candidate.sigma_deg < _CLEAR_GAIN * np.degrees(peaks[0].sigma_rad)
    ):
        return fits, notes
    # A body that does not fit would pull the axis its own way, with errors that do not show it.
    held = [replace(spin, pole_sigma_rad=_HELD_RAD) for spin in starts.spins if spin.pole is peaks[0].direction]
    fits, notes = joint_fits(
        season.passes, data, replace(starts, spins=held), body, reflectance, settings.offsets, threads
    )
    period_s, period_sigma_s = season.posterior.period_at(0, peaks[0])
    reason = "the body does not fit well enough to better the axis of any-shape, so its fit keeps that axis"
    fits = [
        replace(each, candidate=season.candidates[0], period_s=period_s, period_sigma_s=period_sigma_s)
        for each in fits[:1]
    ]
    return fits, [*notes, ("warning", reason)]
