"""From each start, a fit of a known body to all the light curves."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from glintpipe.data.arrays import SIGMA_PER_MAD, Array, angle_between
from glintpipe.inference import robust
from glintpipe.inference.fitting.coefficients import Coefficients
from glintpipe.inference.fitting.grid import grid_search, require_bright_enough
from glintpipe.inference.fitting.joint import JointFit, Setup, fit_jointly
from glintpipe.inference.fitting.motions import Spin
from glintpipe.inference.fitting.profile import fit_globally
from glintpipe.inference.ranking import distinct, effective_chi2
from glintpipe.model.body.model import Body
from glintpipe.model.motion import in_body
from glintpipe.model.observations import Observations
from glintpipe.stages.spin_axis.science.candidate import Candidate
from glintpipe.stages.spin_axis.science.cone.circles import Cone
from glintpipe.stages.spin_axis.science.cone.peaks import PeakPairs

_QUICK_SAMPLES = 250  # for each pass, while the candidates are sorted out
_MOST_CANDIDATES = 6
_PHASES = 72
_HOPELESS_CHI2 = 400.0  # twenty sigma: a start that is so much worse than the best is not refined
_REVERSED_RAD = np.radians(15)  # the wrong sense pulls the axis some way off
_SAME_AXIS_RAD = np.radians(2)  # fits that have found one minimum end nearer than this
_STRAY_CHI2 = 25  # five sigma
_LEAST_STRAY_RAD = np.radians(0.5)  # a smaller move is within the model's faults


@dataclass(frozen=True)
class SpinFit:
    candidate: Candidate  # the direction of the angular momentum
    period_s: float
    period_sigma_s: float
    drift_s_per_day: float
    drift_sigma_s_per_day: float
    fit: JointFit[Spin]

    @property
    def keeps_axis(self) -> bool:
        """Whether the axis was held at that of any-shape, and not fitted."""
        return self.fit.motion.pole_sigma_rad < np.inf

    def attitudes(self) -> tuple[Array, Array, Array]:
        """In the middle of each pass: the quaternion, the body rate, and the whole error in radians."""
        spin, data = self.fit.motion, self.fit.data
        quaternions = spin.quaternions(spin.middles_s, np.arange(spin.passes))
        phase_variances = np.diag(self.fit.covariance())[self.fit.shared :][: spin.passes]
        # The phase is counted from the bisector's azimuth, which an error of the axis moves too.
        heights = np.array([data.bisector[data.rows_of(k)].mean(axis=0) @ spin.poles[k] for k in range(spin.passes)])
        of_axis = np.trace(self.candidate.covariance) * (1 + heights**2 / (2 - 2 * heights**2))
        return (
            quaternions,
            in_body(quaternions, spin.poles * spin.rates_rad_s[:, None]),
            np.sqrt(of_axis + phase_variances),
        )


@dataclass(frozen=True)
class Starts:
    spins: list[Spin]
    phased: Array  # the passes whose phases they give
    doubtful: Array  # those whose phases are then found by trial


def starting_spin(
    pole: Array, sense: int, cone: Cone, data: Observations, peak_pairs: Sequence[PeakPairs | None]
) -> Spin:
    """Midway between a pair of peaks, z is in the plane of pole and bisector. That gives rate and phases."""
    middles = np.array([np.median(data.time_s[data.rows_of(k)]) for k in range(len(peak_pairs))])
    spin = Spin.about(pole, cone.nutation_rad, middles)
    lines = {}
    for k, pairs in enumerate(peak_pairs):
        if pairs is not None:
            turn = np.cumsum(np.rint(np.diff(pairs.time_s, prepend=pairs.time_s[0]) / pairs.period_s))
            far_side = np.pi * (np.median(cone.cosine(pairs.bisector @ pole)) < 0)
            phase = np.unwrap(spin.azimuth(pairs.bisector)) + far_side + sense * 2 * np.pi * turn
            lines[k] = np.polyfit(pairs.time_s - middles[k], phase, 1)
    phases = np.array([lines[k][1] if k in lines else 0.0 for k in range(len(peak_pairs))])
    rates = [rate for rate, _ in lines.values()]
    slope = np.polyfit(middles[list(lines)] - spin.epoch_s, rates, 1)[0]
    return replace(spin, rate_rad_s=float(np.median(rates)), phases_rad=phases, drift_rad_s2=float(slope))


def _misfit(data: Observations, body: Body, spin: Spin) -> float:
    light = data.exposures(1).brightness(body, spin.quaternions(data.time_s, data.source))
    return robust.loss(data.residuals(light) * data.relative_error, 0.1)


def quick_rows(data: Observations) -> Array:
    own_rows = map(data.rows_of, data.sources)
    return np.unique([own[np.linspace(0, len(own) - 1, _QUICK_SAMPLES).astype(int)] for own in own_rows])


def starts_from_circles(
    data: Observations,
    peak_pairs: Sequence[PeakPairs | None],
    poles: Sequence[Array],
    cone: Cone,
    body: Body,
    *,
    drift: bool,
) -> Starts:
    """Each pole in both senses. `peak_pairs` has an entry for each pass of `data`."""
    phased = np.array([pairs is not None for pairs in peak_pairs])
    quick = data.take(quick_rows(data))
    paired = quick.take(phased[quick.source])

    def start(pole: Array, sense: int) -> Spin:
        spin = starting_spin(pole, sense, cone, data, peak_pairs)
        choices = [
            replace(spin, roll_rad=roll, drift_rad_s2=spin.drift_rad_s2 if drift else None) for roll in rolls_of(body)
        ]
        return min(choices, key=lambda choice: _misfit(paired, body, choice))

    spins = [start(pole, sense) for pole in poles[:_MOST_CANDIDATES] for sense in (1, -1)]
    return Starts(spins, np.flatnonzero(phased), np.flatnonzero(~phased))


def rolls_of(body: Body) -> list[float | None]:
    return [None] if body.of_revolution else list(np.arange(12) * np.pi / 6)


def _with_tried_phases(data: Observations, body: Body, spin: Spin, passes: Array) -> Spin:
    phases = spin.phases_rad.copy()
    trials = np.arange(_PHASES) * 2 * np.pi / _PHASES
    for k in passes:
        own = data.of_source(k)
        phases[k] = min(
            phases[k] + trials,
            key=lambda phase: _misfit(own, body, replace(spin, phases_rad=np.full(len(phases), phase))),
        )
    return replace(spin, phases_rad=phases)


def _describe(fit: JointFit[Spin], delta_chi2: float, earlier: list[SpinFit]) -> SpinFit:
    spin = fit.motion
    covariance = fit.covariance()
    momentum = np.sign(spin.rate_rad_s) * spin.pole
    across = spin.frame[:2].T
    period = 2 * np.pi / spin.speed_rad_s
    slope = 2 * np.pi / spin.rate_rad_s**2
    drift, drift_sigma = np.nan, np.nan
    if spin.drift_rad_s2 is not None:
        drift = -np.sign(spin.rate_rad_s) * spin.drift_rad_s2
        drift_sigma = np.sqrt(covariance[3, 3])
    reverses = [k for k, other in enumerate(earlier, 1) if momentum @ other.candidate.pole < -np.cos(_REVERSED_RAD)]
    note = f"near rank {reverses[0]}, in the other sense" if reverses else ""
    candidate = Candidate(momentum, across @ covariance[:2, :2] @ across.T, delta_chi2, note)
    return SpinFit(
        candidate, period, slope * np.sqrt(covariance[2, 2]), 86_400 * slope * drift, 86_400 * slope * drift_sigma, fit
    )


def fit_spin(
    data: Observations, starts: Starts, body: Body, coefficients: Coefficients, groups: Array | None, pool: Executor
) -> list[SpinFit]:
    """Ranked by likelihood."""
    rows = quick_rows(data)
    first_spin = starts.spins[0]
    quick = data.take(rows)
    quick_groups = None if groups is None else groups[rows]
    paired = quick.take(np.isin(quick.source, starts.phased))
    coarse = min(
        body, grid_search(paired, body, first_spin, coefficients), key=lambda each: _misfit(paired, each, first_spin)
    )
    if groups is None:
        require_bright_enough(paired, coarse, first_spin)

    def sort_out(spin: Spin) -> JointFit[Spin]:
        first = fit_jointly(Setup(paired, coarse, spin, coefficients), iterations=12, traced=False)
        spin = _with_tried_phases(quick, first.body, first.motion, starts.doubtful)
        return fit_jointly(Setup(quick, first.body, spin, coefficients, quick_groups), iterations=12, traced=False)

    rough = _distinct(list(pool.map(sort_out, starts.spins)))
    scale = rough[0].solution.scale

    def finish(fit: JointFit[Spin]) -> JointFit[Spin]:
        whole = Setup(data, fit.body, fit.motion, coefficients, groups)
        if robust.loss(fit.solution.residuals, scale) > rough[0].solution.cost + _HOPELESS_CHI2:
            return fit_jointly(whole, iterations=2, traced=False)
        return fit_globally(whole)

    final = _distinct(list(pool.map(finish, rough)))
    best = final[0].solution
    chi2 = effective_chi2((fit.solution.residuals for fit in final), best.residuals, best.scale)
    ranked: list[SpinFit] = []
    for fit, own_chi2 in zip(final, chi2, strict=True):
        ranked.append(_describe(fit, max(own_chi2 - chi2[0], 0.0), ranked))
    return ranked


def _distinct(fits: list[JointFit[Spin]]) -> list[JointFit[Spin]]:
    def same_axis(one: JointFit[Spin], other: JointFit[Spin]) -> bool:
        momenta = (np.sign(each.motion.rate_rad_s) * each.motion.pole for each in (one, other))
        return bool(angle_between(*momenta) <= _SAME_AXIS_RAD)

    scale = min(fit.solution.scale for fit in fits)
    return distinct(sorted(fits, key=lambda fit: robust.loss(fit.solution.residuals, scale)), same_axis)


def straying_passes(fit: JointFit[Spin]) -> dict[int, float]:
    """The passes that would rather have another axis or rate, and by how many degrees the axis would move."""
    solution = fit.solution
    jacobian = csr_array(fit.solution.jacobian)
    found = {}
    for k in np.unique(fit.data.source):
        rows = fit.data.rows_of(k)
        r = np.clip(solution.residuals[rows], -robust.KNEE * solution.scale, robust.KNEE * solution.scale)
        own_jacobian = jacobian[rows][:, [0, 1, fit.shared + k]].toarray()
        step = np.linalg.lstsq(own_jacobian, -r)[0]
        left = r + own_jacobian @ step
        gain = (r @ r - left @ left) / (max(np.var(left), 1e-12) * robust.variance_inflation(left, solution.scale))
        worse = robust.scatter(solution.residuals[rows]) > 2 * np.median(np.abs(solution.residuals)) * SIGMA_PER_MAD + 1
        if (gain > _STRAY_CHI2 and np.hypot(*step[:2]) > _LEAST_STRAY_RAD) or worse:
            found[int(k)] = float(np.degrees(np.hypot(*step[:2])))
    return found
