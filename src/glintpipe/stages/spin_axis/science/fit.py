"""From each start, a fit of a known body to all the light curves."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from glintpipe.data.arrays import SIGMA_PER_MAD, Array, angle_between, evenly_chosen
from glintpipe.data.significance import DETECTION_SIGMAS
from glintpipe.data.timescales import DAY_S
from glintpipe.inference import robust
from glintpipe.inference.fitting.coefficients import Coefficients
from glintpipe.inference.fitting.grid import grid_search, require_bright_enough
from glintpipe.inference.fitting.joint import JointFit, Setup, fit_jointly
from glintpipe.inference.fitting.motions import DRIFT, RATE, TILTS, Spin
from glintpipe.inference.fitting.profile import fit_globally
from glintpipe.inference.ranking import distinct, effective_chi2
from glintpipe.model.body.model import Body
from glintpipe.model.motion import in_body
from glintpipe.model.observations import Observations
from glintpipe.stages.spin_axis.science.candidate import SAME_AXIS_RAD, Candidate, reversal_note
from glintpipe.stages.spin_axis.science.cone.circles import Cone
from glintpipe.stages.spin_axis.science.cone.peaks import PeakPairs

_QUICK_SAMPLES = 250  # for each pass, while the candidates are sorted out
_MOST_CANDIDATES = 6
_MOST_COMPARED_PASSES = 12  # more cost time, and only the final fits need them
_TRIAL_PHASES = np.arange(72) * np.pi / 36
_FLOOR = 0.03  # of the mean light, so that deep minima do not decide a phase
_HOPELESS_CHI2 = 400.0  # twenty sigma: a start that is so much worse than the best is not refined
_LEAST_STRAY_RAD = np.radians(0.5)  # a smaller move is within the model's faults


@dataclass(frozen=True)
class SpinFit:
    candidate: Candidate  # the direction of the angular momentum
    epoch_s: float  # when that and the period hold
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
        spin = self.fit.motion
        data = self.fit.data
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
    phased: Array  # a mask of the passes whose phases they give
    doubtful: Array  # and of those whose phases are then found by trial


def starting_spin(
    pole: Array, sense: int, cone: Cone, data: Observations, peak_pairs: Sequence[PeakPairs | None], *, drift: bool
) -> Spin:
    """Midway between a pair of peaks, z is in the plane of pole and bisector. That gives rate and phases."""
    middles_s = np.array([np.median(data.time_s[data.rows_of(k)]) for k in range(len(peak_pairs))])
    spin = Spin.about(np.tile(sense * pole, (len(middles_s), 1)), middles_s, 0 * middles_s, drift=drift)
    rates = np.full(spin.passes, np.nan)
    phases = np.zeros(spin.passes)
    for k, pairs in enumerate(peak_pairs):
        if pairs is not None:
            turn = np.cumsum(np.rint(np.diff(pairs.time_s, prepend=pairs.time_s[0]) / pairs.period_s))
            far_side = np.pi * (np.median(cone.cosine(pairs.bisector @ pole)) < 0)
            phase = np.unwrap(spin.azimuths(pairs.bisector, np.full(len(turn), k))) + far_side + 2 * np.pi * turn
            rates[k], phases[k] = np.polyfit(pairs.time_s - middles_s[k], phase, 1)
    known = np.isfinite(rates)
    line = np.polyfit(middles_s[known] - middles_s.mean(), rates[known], 1)[::-1] if drift else [np.nanmedian(rates)]
    nutation_rad = cone.nutation_rad if sense > 0 else np.pi - cone.nutation_rad
    return replace(spin.turned(phases), values=np.array([0, 0, *line]), nutation_rad=nutation_rad)


def _misfit(data: Observations, body: Body, spin: Spin) -> float:
    light = data.exposures(1).brightness(body, spin.quaternions(data.time_s, data.source))
    return robust.loss(data.residuals(light) * data.relative_error, 0.1)


def quick_rows(data: Observations) -> Array:
    return np.sort(data.even_rows(_QUICK_SAMPLES))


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
        spin = starting_spin(pole, sense, cone, data, peak_pairs, drift=drift)
        rolled = (replace(spin, roll_rad=roll) for roll in rolls_of(body))
        return min(rolled, key=lambda choice: _misfit(paired, body, choice))

    return Starts([start(pole, sense) for pole in poles[:_MOST_CANDIDATES] for sense in (1, -1)], phased, ~phased)


def rolls_of(body: Body) -> list[float | None]:
    return [None] if body.of_revolution else list(np.arange(12) * np.pi / 6)


def with_tried_phases(data: Observations, body: Body, spin: Spin) -> tuple[float, Spin]:
    """With each pass of `data` at the phase where the light is most alike, but for its level; and what is left."""
    exposures = data.exposures(1)
    seen = np.log(np.maximum(data.measured, data.error))
    counts = np.maximum(np.bincount(data.source), 1)
    misfits = []
    for phase in _TRIAL_PHASES:
        light = exposures.brightness(body, spin.turned(phase).quaternions(data.time_s, data.source))
        off = np.log(light + _FLOOR * light.mean() + 1e-30) - seen
        off -= (np.bincount(data.source, off) / counts)[data.source]
        misfits.append(np.bincount(data.source, off**2, spin.passes))
    return float(np.min(misfits, axis=0).sum()), spin.turned(_TRIAL_PHASES[np.argmin(misfits, axis=0)])


def _describe(fit: JointFit[Spin], delta_chi2: float, earlier: list[SpinFit]) -> SpinFit:
    """On the middle pass."""
    spin = fit.motion
    k = spin.passes // 2
    covariance = spin.design[k] @ fit.covariance()[: len(spin.values), : len(spin.values)] @ spin.design[k].T
    across = np.cross(spin.tilted_frames[k, :2], spin.poles[k])
    note = reversal_note(spin.poles[k], [each.candidate.pole for each in earlier])
    candidate = Candidate(spin.poles[k], across.T @ covariance[TILTS, TILTS] @ across, delta_chi2, note)
    period_s = 2 * np.pi / spin.rates_rad_s[k]
    per_rate = period_s / spin.rates_rad_s[k]
    sigmas = per_rate * np.sqrt(np.diag(covariance))
    drift = DAY_S * np.array([-per_rate * spin.elements[k, DRIFT], sigmas[DRIFT]]) if sigmas[DRIFT] else [np.nan] * 2
    return SpinFit(candidate, spin.middles_s[k], period_s, sigmas[RATE], drift[0], drift[1], fit)


def _compared_passes(starts: Starts) -> list[int]:
    """The passes on which the starts are compared: some whose phases they give, and some of the rest."""
    kinds = (np.flatnonzero(mask).tolist() for mask in (starts.phased, ~starts.phased))
    return [k for own in kinds for k in evenly_chosen(own, _MOST_COMPARED_PASSES)]


def fit_spin(
    data: Observations, starts: Starts, body: Body, coefficients: Coefficients, groups: Array | None, pool: Executor
) -> list[SpinFit]:
    """Ranked by likelihood."""
    is_compared = np.isin(np.arange(len(starts.phased)), _compared_passes(starts))
    rows = quick_rows(data)
    rows = rows[is_compared[data.source[rows]]]
    others = data.take(quick_rows(data))
    others = others.take((starts.doubtful & ~is_compared)[others.source])
    first_spin = starts.spins[0]
    quick = data.take(rows)
    quick_groups = None if groups is None else groups[rows]
    paired = quick.take(starts.phased[quick.source])
    doubtful = quick.take(starts.doubtful[quick.source])
    coarse = min(
        body, grid_search(paired, body, first_spin, coefficients), key=lambda each: _misfit(paired, each, first_spin)
    )
    if groups is None:
        require_bright_enough(paired, coarse, first_spin)

    def sort_out(spin: Spin) -> JointFit[Spin]:
        first = fit_jointly(Setup(paired, coarse, spin, coefficients), iterations=12, traced=False)
        spin = with_tried_phases(doubtful, first.body, first.motion)[1] if len(doubtful) else first.motion
        return fit_jointly(Setup(quick, first.body, spin, coefficients, quick_groups), iterations=12, traced=False)

    compared = _distinct(list(pool.map(sort_out, starts.spins)))
    scale = compared[0].solution.scale

    def finish(fit: JointFit[Spin]) -> JointFit[Spin]:
        spin = with_tried_phases(others, fit.body, fit.motion)[1] if len(others) else fit.motion
        whole = Setup(data, fit.body, spin, coefficients, groups)
        if robust.loss(fit.solution.residuals, scale) > compared[0].solution.cost + _HOPELESS_CHI2:
            return fit_jointly(whole, iterations=2, traced=False)
        return fit_globally(whole)

    final = _distinct(list(pool.map(finish, compared)))
    best = final[0].solution
    chi2 = effective_chi2((fit.solution.residuals for fit in final), best.residuals, best.scale)
    ranked: list[SpinFit] = []
    for fit, own_chi2 in zip(final, chi2, strict=True):
        ranked.append(_describe(fit, max(own_chi2 - chi2[0], 0.0), ranked))
    return ranked


def _distinct(fits: list[JointFit[Spin]]) -> list[JointFit[Spin]]:
    def same_axis(one: JointFit[Spin], other: JointFit[Spin]) -> bool:
        return bool(np.median(angle_between(one.motion.poles, other.motion.poles)) <= SAME_AXIS_RAD)

    scale = min(fit.solution.scale for fit in fits)
    return distinct(sorted(fits, key=lambda fit: robust.loss(fit.solution.residuals, scale)), same_axis)


def straying_passes(fit: JointFit[Spin]) -> list[int]:
    """The passes that would rather have another axis, or that fit far worse than the rest."""
    solution = fit.solution
    jacobian = csr_array(fit.solution.jacobian)
    found = []
    for k in np.unique(fit.data.source):
        rows = fit.data.rows_of(k)
        r = np.clip(solution.residuals[rows], -robust.KNEE * solution.scale, robust.KNEE * solution.scale)
        own_jacobian = jacobian[rows][:, [0, 1, fit.shared + k]].toarray()
        step = np.linalg.lstsq(own_jacobian, -r)[0]
        left = r + own_jacobian @ step
        gain = (r @ r - left @ left) / (max(np.var(left), 1e-12) * robust.variance_inflation(left, solution.scale))
        worse = robust.scatter(solution.residuals[rows]) > 2 * np.median(np.abs(solution.residuals)) * SIGMA_PER_MAD + 1
        if (gain > DETECTION_SIGMAS**2 and np.hypot(*step[:2]) > _LEAST_STRAY_RAD) or worse:
            found.append(int(k))
    return found
