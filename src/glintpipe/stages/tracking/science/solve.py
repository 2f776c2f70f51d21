"""Track one pass: filter, smooth, and say where the lock held."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from glintpipe.attitude.solved import Rough
from glintpipe.data.arrays import Array
from glintpipe.data.passes import Pass, direction_sigma_rad
from glintpipe.data.photometry import flux_from_mag
from glintpipe.errors import InsufficientData
from glintpipe.inference import robust
from glintpipe.inference.fitting.rough import with_model_error
from glintpipe.kernels.torqued import Dynamics
from glintpipe.model.body.model import Body
from glintpipe.model.forward import nodes_needed
from glintpipe.model.motion import State
from glintpipe.model.observations import Observations, observe
from glintpipe.model.torques import along_orbit, torque_free, torqued_path
from glintpipe.settings.sun import SUN_MAG
from glintpipe.stages.tracking.science.belief import Belief
from glintpipe.stages.tracking.science.constraint import constraint_at
from glintpipe.stages.tracking.science.recovery import best_run
from glintpipe.stages.tracking.science.unscented import Filter, within_noise
from glintpipe.stages.tracking.settings import Tracking

MOST_SAMPLES = 5000
_WANDERS_RAD = (0.003, 0.03, 0.3)  # how far the process noises tried would carry the attitude over the pass
_SHORTEST_LOCK = 0.25  # of the pass
_VAGUEST_RAD = np.radians(15)
_FEWEST_SAMPLES = 16  # the lock cannot be judged on fewer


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


def widened(covariance: Array, span_s: float) -> Array:
    """An inversion's covariance as a start. It came from the same data, so it must count for next to nothing."""
    return 16 * covariance + np.diag(np.repeat(np.radians([0.5, 0.5 / span_s]), 3) ** 2)


def _dynamics(one: Pass, body: Body, start: State, settings: Tracking) -> tuple[Dynamics, tuple[str, ...]]:
    """Gravity's torque needs an orbit and the inertia's ratios; the others need its size too."""
    absolute = body.inertia_is_absolute and body.inertia is not None
    torques = tuple(name for name in settings.torques if one.elements and (absolute or name == "gravity"))
    inertia = start.inertia * (body.moments().sum() / start.inertia.sum() if absolute else 1)
    if not torques:
        return torque_free(inertia), ()
    span = min(one.object_time_s[0], start.time_s), max(one.time_s[-1], start.time_s)
    return along_orbit(body, inertia, one.elements[0], one.start_tai_us, span, torques, settings.density_scale), torques


def _first_belief(dynamics: Dynamics, start: State, covariance: Array, data: Observations) -> Belief:
    mean = np.concatenate([start.quaternion, start.rate_rad_s]).astype(float)
    fastest = 3 * start.speed_rad_s + 6 * np.sqrt(np.trace(covariance[3:, 3:])) + 0.01
    fastest = min(fastest, max(2 * start.speed_rad_s, 2 * np.pi / data.cadence_s))
    return Belief(float(start.time_s), mean, covariance, fastest).predicted(
        dynamics, float(data.time_s[0]), np.zeros((6, 6))
    )[0]


def track(
    one: Pass,
    body: Body,
    start: State,
    covariance: Array,
    settings: Tracking | None = None,
    *,
    glints: Sequence[tuple[float, float]] = (),
    offset_mag: float = 0.0,
    rough: Rough | None = None,
    sun_mag: float = SUN_MAG,
) -> Track:
    """Times are on the pass's clock, at the object. `glints` holds each one's peak time and duration.

    `rough` says how a fit of this pass changed the body. The filter holds the body, so that fit's errors are added.
    """
    settings, data = settings or Tracking(), observe([one], sun_mag).thinned(MOST_SAMPLES)
    if len(data) < _FEWEST_SAMPLES or data.span_s <= 0:
        raise InsufficientData(f"{len(data)} usable samples are too few to track")
    if rough:
        body, data = rough.body(body), with_model_error(data, rough.sigma, rough.misfit)
    gain = float(flux_from_mag(-offset_mag))
    data = replace(
        data, measured=data.measured * gain, error=np.hypot(data.error, 2 * body.model_error * data.measured) * gain
    )
    dynamics, torques = _dynamics(one, body, start, settings)
    constraints = [constraint_at(body, data, *glint) for glint in glints] if settings.glint_constraint else []
    first = _first_belief(dynamics, start, covariance, data)

    levels = (
        [w * np.sqrt(3 / data.span_s**3) for w in _WANDERS_RAD]
        if settings.rate_noise_rad_s is None
        else [settings.rate_noise_rad_s]
    )
    tracker, run, kicks = best_run([Filter(data, body, dynamics, constraints, float(level)) for level in levels], first)

    beliefs = run.smoothed()
    means, variances = np.array([b.mean for b in beliefs]), np.abs(np.array([np.diag(b.covariance) for b in beliefs]))
    sigma = np.sqrt(variances[:, :3].sum(axis=1))
    nodes = nodes_needed(body, start.speed_rad_s, data.exposure_s)
    model = np.array([tracker.light(mean[None], k, nodes)[0] for k, mean in enumerate(means)])
    # Innovations can look small just because the filter is unsure, so the smoothed track must fit the data too.
    locked = _lasting(run.in_lock & within_noise(data.residuals(model)) & (sigma < _VAGUEST_RAD))
    # The filter takes the samples for independent, which a wrong body's residuals are not.
    held = data.residuals(model)[locked]
    widening = np.sqrt(robust.variance_inflation(held, 1.0)) * max(robust.scatter(held), 1) if len(held) else 1.0
    of_body = np.interp(data.time_s, rough.times_s, rough.sigmas_rad) if rough else direction_sigma_rad([one])
    return Track(
        data=data,
        start=start,
        quaternions=means[:, :4],
        rates_rad_s=means[:, 4:],
        sigma_deg=np.degrees(np.hypot(widening * sigma, of_body)),
        rate_sigmas_rad_s=np.hypot(widening * np.sqrt(variances[:, 3:]), rough.rate_sigmas_rad_s if rough else 0),
        innovations=run.innovations,
        locked=locked,
        residuals=data.residuals(model),
        torques=torques,
        rate_noise_rad_s=tracker.rate_noise_rad_s,
        constrained_s=run.constrained_s,
        manoeuvres=[
            (beliefs[k].time_s, _jump(dynamics, beliefs[k - 1], beliefs[k]))
            for k in sorted(kicks)
            if locked[k - 1] and locked[k]
        ],
    )


def _lasting(locked: Array) -> Array:
    """A wrong attitude or shape can follow the data for a while, so only long stretches of lock count."""
    stretch = np.cumsum(~locked)
    return locked & (np.bincount(stretch)[stretch] > _SHORTEST_LOCK * len(locked))


def _jump(dynamics: Dynamics, before: Belief, after: Belief) -> float:
    state = State(before.time_s, before.mean[:4], before.mean[4:], dynamics.inertia)
    return float(np.linalg.norm(after.mean[4:] - torqued_path(dynamics, state, np.array([after.time_s]))[1][0]))
