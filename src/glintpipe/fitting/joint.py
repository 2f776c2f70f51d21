"""One robust fit of motion, coefficients and offsets to the light curves of all passes.

The Jacobian needs only a few evaluations of the body however many nights there are: every unknown of
the motion acts through the three ways to turn the body, and every coefficient on its own part alone.
"""

from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np
from scipy import sparse

from glintpipe import robust
from glintpipe.data.arrays import Array
from glintpipe.data.photometry import MAG_PER_LOG, flux_from_mag
from glintpipe.fitting.coefficients import Coefficients
from glintpipe.fitting.motions import Motion
from glintpipe.model.body.model import Body
from glintpipe.model.forward import nodes_needed, shadow_correction
from glintpipe.model.motion import compose, from_rotation_vector, in_body, inverse
from glintpipe.model.observations import Observations

M = TypeVar("M", bound=Motion)
_NUDGE = 1e-6


@dataclass(frozen=True)
class JointFit(Generic[M]):
    data: Observations
    motion: M
    body: Body
    offsets_mag: Array  # for each sample
    gain: Array  # on each sample: its offset, and any correction by the ray tracer
    shares: Array  # (parts, samples): each part's brightness, times the gain
    solution: robust.Solution  # its unknowns: the motion's shared ones, each pass's, the coefficients, the offsets
    shared: int
    first_coefficient: int

    @property
    def model(self) -> Array:
        return self.shares.sum(axis=0)

    @property
    def rms_mag(self) -> float:
        return robust.scatter(self.data.in_mag(self.solution.residuals), len(self.solution.x))

    def covariance(self) -> Array:
        return self.solution.covariance(float(self.data.errors_known))


class _Model(Generic[M]):
    def __init__(
        self, data: Observations, body: Body, motion: M, coefficients: Coefficients, groups: Array | None
    ) -> None:
        self.data, self.body, self.motion, self.coefficients = data, body, motion, coefficients
        self.nodes = nodes_needed(body, motion.speed_rad_s, data.exposure_s)
        self.exposures, self.passes = data.exposures(self.nodes), motion.passes
        self.groups = np.zeros(len(data), int) if groups is None else groups
        reach_s = max(np.median([np.ptp(data.time_s[data.source == k]) for k in np.unique(data.source)]) / 2, 1e-3)
        self.shared_steps, self.own_steps = motion.steps(float(reach_s))
        self.edges = np.cumsum([len(self.shared_steps), self.passes * len(self.own_steps), len(coefficients)])
        self.correction: Array | float = 1.0
        self._last: tuple[bytes, tuple[Array, Array], Array] | None = None

    def unpack(self, x: Array) -> tuple[M, Body, Array]:
        shared, own, values, offsets = np.split(x, self.edges)
        motion = self.motion.moved(shared * self.shared_steps, own.reshape(self.passes, -1) * self.own_steps)
        body = self.body.with_materials(self.coefficients.materials(self.body.materials, values))
        return motion, body, np.append(0, offsets)[self.groups]

    def shares(self, x: Array) -> tuple[tuple[Array, Array], Array]:
        """The views, and each part's light before offsets. Kept, as the Jacobian asks for the same again."""
        if self._last is None or self._last[0] != x.tobytes():
            motion, body, _ = self.unpack(x)
            views = self.exposures.views(
                motion.quaternions(self.exposures.time_s, np.repeat(self.data.source, self.nodes))
            )
            light = [self.exposures.average(body.part_brightness(k, *views)) for k in range(len(body.parts))]
            self._last = x.tobytes(), views, np.array(light)
        return self._last[1:]

    def gain(self, x: Array) -> Array:
        return self.correction * flux_from_mag(np.append(0, x[self.edges[-1] :]))[self.groups]

    def residuals(self, x: Array) -> Array:
        return self.data.residuals(self.shares(x)[1].sum(axis=0) * self.gain(x))

    def _by_turn(self, body: Body, views: tuple[Array, Array], light: Array) -> Array:
        """The light's derivative by a turn about each of the body's axes."""
        slopes, nudge = np.zeros((len(light), 3)), _NUDGE if body.convex else 1e-3
        for axis in range(2 if body.of_revolution else 3):
            turn = in_body(from_rotation_vector(nudge * np.eye(3)[axis]), np.eye(3))
            slopes[:, axis] = (
                self.exposures.average(body.brightness(*(view @ turn for view in views))) - light
            ) / nudge
        return slopes

    def _motion_columns(self, x: Array, motion: M, slopes: Array) -> list[Array | sparse.csr_array]:
        data, (shared, own) = self.data, np.split(x[: self.edges[1]], self.edges[:1])
        back, own_count = inverse(motion.quaternions(data.time_s, data.source)), len(self.own_steps)

        def column(shared_move: Array, own_move: Array) -> Array:
            moved = self.motion.moved(
                (shared + shared_move) * self.shared_steps, (own.reshape(self.passes, -1) + own_move) * self.own_steps
            )
            turn = compose(back, moved.quaternions(data.time_s, data.source))
            return 2 * np.sign(turn[:, 0]) * (turn[:, 1:] * slopes).sum(axis=1) / _NUDGE

        columns = [column(move, np.zeros(own_count))[:, None] for move in _NUDGE * np.eye(len(shared))]
        if own_count:
            values = np.column_stack([column(0 * shared, move) for move in _NUDGE * np.eye(own_count)])
            places = data.source[:, None] * own_count + np.arange(own_count)
            starts = np.arange(len(data) + 1) * own_count
            columns.append(sparse.csr_array((values.ravel(), places.ravel(), starts), (len(data), len(own))))
        return columns

    def jacobian(self, x: Array, _: Array) -> sparse.csr_array:
        (motion, body, _), (views, shares) = self.unpack(x), self.shares(x)
        light, gain, values = shares.sum(axis=0), self.gain(x), x[self.edges[1] : self.edges[2]]
        columns = self._motion_columns(x, motion, self._by_turn(body, views, light)) if self.edges[1] else []
        for (part, _name), move in zip(self.coefficients.names, _NUDGE * np.eye(len(values)), strict=True):
            material = self.coefficients.materials(body.materials, values + move)[part]
            columns.append(
                ((self.exposures.average(body.part_brightness(part, *views, material)) - shares[part]) / _NUDGE)[
                    :, None
                ]
            )
        rows = np.arange(len(light))
        columns.append(sparse.csr_array((-light / MAG_PER_LOG, (rows, self.groups)))[:, 1:])
        slopes = sparse.hstack([sparse.csr_array(column) for column in columns], "csr")
        return sparse.diags_array(gain * self.data.residual_slope(light * gain)) @ slopes


def _solve(model: _Model[M], offsets: Array, iterations: int) -> JointFit[M]:
    data, coefficients, (shared, first, _) = model.data, model.coefficients, model.edges
    start = np.concatenate([np.zeros(first), coefficients.encode(coefficients.values(model.body.materials)), offsets])
    low, high = (
        np.concatenate([np.full(first, sign * np.inf), limit, np.full(len(offsets), sign * 10.0)])
        for sign, limit in zip((-1, 1), coefficients.bounds(), strict=True)
    )
    least = 1.0 if data.errors_known else 1e-4
    solution = robust.minimise(
        model.residuals,
        model.jacobian,
        start,
        least_scale=least,
        bounds=(low, high),
        iterations=iterations,
        enough=0.05,
    )
    motion, body, offsets_mag = model.unpack(solution.x)
    gain = model.gain(solution.x)
    shares = model.shares(solution.x)[1] * gain
    # The motion's unknowns were scaled to radians of turn; give them their own units back.
    units = np.concatenate([model.shared_steps, np.tile(model.own_steps, model.passes), np.ones(len(start) - first)])
    solution = replace(solution, x=solution.x * units, jacobian=solution.jacobian @ sparse.diags_array(1 / units))
    return JointFit(data, motion, body, offsets_mag, gain, shares, solution, int(shared), int(first))


def fit_jointly(
    data: Observations,
    body: Body,
    motion: M,
    coefficients: Coefficients,
    groups: Array | None = None,
    iterations: int = 40,
    *,
    traced: bool = True,
) -> JointFit[M]:
    """`groups` numbers each sample's magnitude offset, from 0, which has none."""
    offsets = np.zeros(0 if groups is None else groups.max())
    model = _Model(data, body.with_materials(body.materials, refacet=True), motion, coefficients, groups)
    fit = _solve(model, offsets, iterations)
    # The lobes now known may need finer facets, more instants in an exposure, or the ray tracer.
    finer = _Model(data, fit.body.with_materials(fit.body.materials, refacet=True), fit.motion, coefficients, groups)
    if tracing := traced and data.needs_tracing(body):
        views = data.exposures(1).views(fit.motion.quaternions(data.time_s, data.source))
        finer.correction = shadow_correction(finer.body, *views)
    if tracing or finer.nodes > model.nodes or finer.body.surface().facets.size > model.body.surface().facets.size:
        return _solve(finer, fit.solution.x[len(fit.solution.x) - len(offsets) :], iterations)
    return fit


def offset_groups(data: Observations, kind: str, nights: list[str]) -> Array | None:
    """`nights` has each pass's night."""
    labels = {"night": np.array(nights)[data.source], "pass": data.source}.get(kind, data.filter)
    return None if kind == "none" else np.unique(labels, return_inverse=True)[1]
