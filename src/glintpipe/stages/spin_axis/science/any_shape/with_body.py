"""Start the joint fit of a known body from the spin that was found without it."""

from dataclasses import replace

import numpy as np

from glintpipe.data.arrays import unit
from glintpipe.data.timescales import SECOND_US
from glintpipe.errors import InsufficientData
from glintpipe.inference.fitting.motions import Spin
from glintpipe.inference.sky import Peak
from glintpipe.model.body.model import Body
from glintpipe.model.observations import Observations
from glintpipe.stages.reflectance.settings import Reflectance
from glintpipe.stages.spin_axis.science.any_shape.result import SpinPosterior
from glintpipe.stages.spin_axis.science.any_shape.season import Season
from glintpipe.stages.spin_axis.science.candidate import VAGUEST_RAD
from glintpipe.stages.spin_axis.science.fit import SpinFit, Starts, quick_rows, rolls_of, with_tried_phases
from glintpipe.stages.spin_axis.science.joint import joint_fits
from glintpipe.stages.spin_axis.settings import SpinAxis

_HELD_RAD = 1e-5
_CLEAR_GAIN = 0.5  # of the error without the body: a fit that is no surer than this is mostly limited by its misfit
_STARTS = 6


def _ways_to_lie(body: Body, nutation_deg: float) -> list[tuple[float, float | None]]:
    """Nutations and rolls. At the default of 90 degrees, a body that is not round may spin about z too."""
    nutations = np.radians(sorted({nutation_deg, 180 - nutation_deg}))
    upright = [(0.0, None), (np.pi, None)] if nutation_deg == 90 and not body.of_revolution else []
    return [(nutation, roll) for nutation in nutations for roll in rolls_of(body)] + upright


def _spin_of(posterior: SpinPosterior, peak: Peak, data: Observations, drift: bool) -> Spin:
    """With the precession and the change of rate that the peak's samples have."""
    weights = posterior.weights * peak.members
    poles = unit(posterior.dynamics.poles_at(posterior.paths, posterior.dynamics.days) @ weights)
    rates_rad_s = np.exp(posterior.log_rates @ weights / weights.sum())
    return Spin.about(poles, (posterior.pass_tai_us - data.epoch_tai_us) / SECOND_US, rates_rad_s, drift=drift)


def _best_ways(spin: Spin, data: Observations, body: Body, nutation_deg: float) -> list[Spin]:
    """The spin with the body lying in each way, the most like the light first."""
    few = data.take(quick_rows(data))
    ways = (replace(spin, nutation_rad=each, roll_rad=roll) for each, roll in _ways_to_lie(body, nutation_deg))
    return [each for _, each in sorted((with_tried_phases(few, body, way) for way in ways), key=lambda pair: pair[0])]


def fits_of_body(
    season: Season, data: Observations, body: Body, settings: SpinAxis, reflectance: Reflectance | None, threads: int
) -> tuple[list[SpinFit], list[tuple[str, str]]]:
    """The fits, or none; and notes, each a status and a reason. `data` holds the season's passes."""
    posterior = season.posterior
    if posterior.peaks[0].sigma_rad > VAGUEST_RAD:
        raise InsufficientData("the axis is too vague to start a fit of the body from: add passes")
    peaks = [each for each in posterior.peaks if each.sigma_rad <= VAGUEST_RAD]
    spins = (_spin_of(posterior, peak, data, settings.drift) for peak in peaks)
    by_peak = [_best_ways(spin, data, body, settings.nutation_deg)[: max(_STARTS // len(peaks), 2)] for spin in spins]
    every_pass = np.ones(len(season.passes), bool)
    starts = Starts([spin for own in by_peak for spin in own], every_pass, every_pass)
    fits, notes = joint_fits(season.passes, data, starts, body, reflectance, settings.offsets, threads)
    most_sigma_deg = _CLEAR_GAIN * np.degrees(peaks[0].sigma_rad)
    if not fits or (not fits[0].fit.is_poor and fits[0].candidate.sigma_deg < most_sigma_deg):
        return fits, notes
    # A body that does not fit would pull the axis its own way, with errors that do not show it.
    held = [replace(spin, pole_sigma_rad=_HELD_RAD) for spin in by_peak[0]]
    fits, notes = joint_fits(
        season.passes, data, replace(starts, spins=held), body, reflectance, settings.offsets, threads
    )
    period_s, period_sigma_s = posterior.period_at(0, peaks[0])
    epoch_s = (posterior.epoch_tai_us - data.epoch_tai_us) / SECOND_US
    reason = "the body does not fit well enough to better the axis of any-shape, so its fit keeps that axis"
    fits = [
        replace(each, candidate=season.candidates[0], epoch_s=epoch_s, period_s=period_s, period_sigma_s=period_sigma_s)
        for each in fits[:1]
    ]
    return fits, [*notes, ("warning", reason)]
