"""Track one pass: filter, smooth, and say where the lock held."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from glintpipe.attitude.attitudes import Attitudes
from glintpipe.data.arrays import Array
from glintpipe.data.passes import Pass, direction_sigma_rad
from glintpipe.errors import InsufficientData
from glintpipe.inference import robust
from glintpipe.inference.fitting.rough import with_model_error
from glintpipe.kernels.torqued import Dynamics
from glintpipe.model.body.model import Body
from glintpipe.model.forward import nodes_needed
from glintpipe.model.motion import State
from glintpipe.model.observations import Observations, observe
from glintpipe.model.torques import along_orbit, torque_free
from glintpipe.settings.sun import SunMag
from glintpipe.stages.tracking.science.constraint import constraint_at
from glintpipe.stages.tracking.science.recovery import best_run
from glintpipe.stages.tracking.science.state_estimate import StateEstimate
from glintpipe.stages.tracking.science.unscented import SHORTEST_LOCK, WINDOW, UnscentedFilter, within_noise
from glintpipe.stages.tracking.settings import Tracking

MOST_SAMPLES = 5000  # to limit the cost
# These two are empirical.
_RANDOM_WALKS_RAD = (0.003, 0.03, 0.3)  # how far the process noises tried would carry the attitude over the pass
_LARGEST_SIGMA_RAD = np.radians(15)  # an attitude that is known less well is not in lock


@dataclass(frozen=True)
class Track:
    data: Observations
    start: State
    quaternions: Array
    rates_rad_s: Array
    sigma_deg: Array
    rate_sigmas_rad_s: Array  # (n, 3)
    innovations: Array
    locked: Array
    residuals: Array  # of the smoothed track, in errors
    torques: tuple[str, ...]
    rate_noise_rad_s: float
    constrained_s: list[float]
    manoeuvres: list[tuple[float, float]]  # the time, and the size of the rate's jump

    @property
    def rms_mag(self) -> float:
        return robust.scatter(self.data.in_mag(self.residuals)[self.locked]) if self.locked.any() else np.nan

    def losses_s(self) -> list[tuple[float, float]]:
        edges = np.flatnonzero(np.diff(np.concatenate([[1], self.locked, [1]]))).reshape(-1, 2)
        return [(float(self.data.time_s[first]), float(self.data.time_s[last - 1])) for first, last in edges]


def widened(covariance: Array, span_s: float, *, rough: bool = False) -> Array:
    """Make an inversion's covariance fit to start from. It came from the same data, so it must count for little.

    A rough body's is wide already, and its errors are added to the track's afterwards.
    """
    return (1 if rough else 16) * covariance + np.diag(np.repeat(np.radians([0.5, 0.5 / span_s]), 3) ** 2)


def _dynamics(one: Pass, body: Body, start: State, settings: Tracking) -> tuple[Dynamics, tuple[str, ...]]:
    """Choose the torques. Gravity's needs an orbit and the inertia's ratios; the others need its size too."""
    absolute = body.inertia_is_absolute and body.inertia is not None
    torques = tuple(name for name in settings.torques if one.elements and (absolute or name == "gravity"))
    inertia = start.inertia * (body.moments().sum() / start.inertia.sum() if absolute else 1)
    if not torques:
        return torque_free(inertia), ()
    span = min(one.object_time_s[0], start.time_s), max(one.time_s[-1], start.time_s)
    return along_orbit(body, inertia, one.elements[0], one.start_tai_us, span, torques, settings.density_scale), torques


def _first_estimate(dynamics: Dynamics, start: State, covariance: Array, data: Observations) -> StateEstimate:
    """Carry the start to the first sample. Its rate is capped well above the prior's, and near one turn a sample."""
    mean = np.concatenate([start.quaternion, start.rate_rad_s]).astype(float)
    fastest = 3 * start.speed_rad_s + 6 * np.sqrt(np.trace(covariance[3:, 3:])) + 0.01
    fastest = min(fastest, max(2 * start.speed_rad_s, 2 * np.pi / data.cadence_s))
    return StateEstimate(float(start.time_s), mean, covariance, fastest).predicted(dynamics, float(data.time_s[0]))[0]


def track(
    one: Pass,
    body: Body,
    start: State,
    covariance: Array,
    settings: Tracking | None = None,
    *,
    glints: Sequence[tuple[float, float]] = (),
    offset_mag: float = 0.0,
    rough: Attitudes | None = None,
    sun_mag: SunMag = None,
) -> Track:
    """Follow the attitude through a pass. Times are on the pass's clock, at the object.

    `glints` holds each one's peak time and duration. `rough` is an inversion of this pass that fitted the body too. The
    filter keeps the body fixed, so that fit's errors are added to its own.
    """
    settings = settings or Tracking()
    data = observe([one], sun_mag).thinned(MOST_SAMPLES)
    if len(data) <= WINDOW or data.span_s <= 0:
        raise InsufficientData(f"{len(data)} usable samples are too few to track")
    if rough:
        body = rough.closest.body(body)
        data = with_model_error(data, rough.sigma, robust.scatter(rough.data.residuals(rough.closest.model)))
    data = replace(data, error=np.hypot(data.error, body.light_error * data.measured)).brightened(offset_mag)
    dynamics, torques = _dynamics(one, body, start, settings)
    constraints = [constraint_at(body, data, *glint) for glint in glints] if settings.glint_constraint else []
    if settings.rate_noise_rad_s is None:
        rate_noises = [walk_rad * np.sqrt(3 / data.span_s**3) for walk_rad in _RANDOM_WALKS_RAD]
    else:
        rate_noises = [settings.rate_noise_rad_s]
    filters = [UnscentedFilter(data, body, dynamics, constraints, float(noise)) for noise in rate_noises]
    tracker, run = best_run(filters, _first_estimate(dynamics, start, covariance, data))

    smoothed = run.smoothed()
    means = np.array([each.mean for each in smoothed])
    variances = np.abs([np.diag(each.covariance) for each in smoothed])
    sigma = np.sqrt(variances[:, :3].sum(axis=1))
    nodes = nodes_needed(body, start.speed_rad_s, data.exposure_s)
    residuals = data.residuals(np.array([tracker.light(mean[None], k, nodes)[0] for k, mean in enumerate(means)]))
    # Innovations can look small just because the filter is unsure, so the smoothed track must fit the data too.
    locked = _lasting(run.in_lock & within_noise(residuals) & (sigma < _LARGEST_SIGMA_RAD))
    # The filter takes the samples for independent, which a wrong body's residuals are not.
    held = residuals[locked]
    widening = np.sqrt(robust.variance_inflation(held, 1.0)) * max(robust.scatter(held), 1) if len(held) else 1.0
    systematic_rad = rough.closest.sigmas_rad(data.time_s) if rough else direction_sigma_rad([one])
    systematic_rad_s = np.sqrt(np.diag(rough.closest.covariance)[3:6]) if rough else 0
    return Track(
        data=data,
        start=start,
        quaternions=means[:, :4],
        rates_rad_s=means[:, 4:],
        sigma_deg=np.degrees(np.hypot(widening * sigma, systematic_rad)),
        rate_sigmas_rad_s=np.hypot(widening * np.sqrt(variances[:, 3:]), systematic_rad_s),
        innovations=run.innovations,
        locked=locked,
        residuals=residuals,
        torques=torques,
        rate_noise_rad_s=tracker.rate_noise_rad_s,
        constrained_s=run.constrained_s,
        manoeuvres=[
            (smoothed[k].time_s, _jump(dynamics, smoothed[k - 1], smoothed[k]))
            for k in sorted(run.jumps)
            if locked[k - 1] and locked[k]
        ],
    )


def _lasting(locked: Array) -> Array:
    """A wrong attitude or shape can follow the data for a while, so only long stretches of lock count."""
    stretch = np.cumsum(~locked)
    return locked & (np.bincount(stretch)[stretch] > SHORTEST_LOCK * len(locked))


def _jump(dynamics: Dynamics, before: StateEstimate, after: StateEstimate) -> float:
    return float(np.linalg.norm(after.mean[4:] - before.predicted(dynamics, after.time_s)[0].mean[4:]))
